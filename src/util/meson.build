needs = [
  dependency('jansson', version: '>= 2.11'),
  dependency('threads'),
  compiler.find_library('m'),
]
libraries += static_library(
  'util',
  files(
    'clock.c',
    'error.c',
    'file.c',
    'index_set.c',
    'json.c',
    'log.c',
    'memory.c',
    'resources.c',
    'str.c',
    'thread.c',
    'timers.c',
  ),
  include_directories: includes,
  dependencies: needs,
)
util = declare_dependency(link_with: libraries[-1], include_directories: includes, dependencies: needs)
