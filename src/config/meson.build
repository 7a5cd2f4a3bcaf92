needs = [adapters]
libraries += static_library(
  'config',
  files(
    'block_writes.c',
    'bus_mistakes.c',
    'device_list.c',
    'device_plans.c',
    'fixed_register.c',
    'latch_defaults.c',
    'load.c',
    'logic_mistakes.c',
    'outline.c',
    'plain_text.c',
    'point_links.c',
    'point_list.c',
    'point_mistakes.c',
    'point_names.c',
    'point_rules.c',
    'register_list.c',
    'register_mistakes.c',
    'register_rules.c',
    'source.c',
    'unit_list.c',
    'unquoted.c',
  ),
  dependencies: needs,
)
config = declare_dependency(link_with: libraries[-1], dependencies: needs)
