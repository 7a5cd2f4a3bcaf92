needs = [core]
libraries += static_library(
  'modbus',
  files(
    'core_access.c',
    'data_functions.c',
    'deferred.c',
    'describe.c',
    'diagnostic_functions.c',
    'diagnostics.c',
    'exchange.c',
    'explain.c',
    'identity.c',
    'map.c',
    'possible_echo.c',
    'protocol.c',
    'register_view.c',
    'setup.c',
    'slave.c',
  ),
  dependencies: needs,
)
modbus = declare_dependency(link_with: libraries[-1], dependencies: needs)
