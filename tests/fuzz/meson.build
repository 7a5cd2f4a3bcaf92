# The build needs -Dc_args=-fsanitize=fuzzer-no-link, so that the core gives coverage too.
foreach name : ['config', 'expression', 'import', 'line', 'pick', 'reply', 'runtime_state', 'short_text', 'state', 'tcp']
  executable('fuzz_' + name, name + '.c', include_directories: '..', dependencies: cli,
             link_args: '-fsanitize=fuzzer')
endforeach
