needs = [model]
libraries += static_library(
  'logic',
  files(
    'base_trend.c',
  'billing.c',
    'bistables.c',
    'block.c',
    'compiler.c',
    'demand.c',
    'demand_keys.c',
    'dependencies.c',
    'dependency_set.c',
    'expression.c',
    'hazards.c',
    'lexer.c',
    'operations.c',
    'parser.c',
    'pid.c',
    'postfix.c',
    'shedding.c',
    'timers.c',
    'topological_sort.c',
    'totals.c',
    'values.c',
  ),
  dependencies: needs,
)
logic = declare_dependency(link_with: libraries[-1], dependencies: needs)
