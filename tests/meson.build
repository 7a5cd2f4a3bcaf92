if get_option('fuzzers')
  subdir('fuzz')
else
  subdir('bench')
  subdir('simulation')
  subdir('unit')
endif
