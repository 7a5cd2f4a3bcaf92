needs = [model]
libraries += static_library(
  'state',
  files(
    'runtime_file.c',
    'runtime_state.c',
    'state.c',
    'state_file.c',
  ),
  dependencies: needs,
)
state = declare_dependency(link_with: libraries[-1], dependencies: needs)
