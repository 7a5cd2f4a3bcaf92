cmocka = dependency('cmocka')
rig = static_library('rig', 'logic_rig.c', 'rig.c', include_directories: '..', dependencies: [cli, cmocka])

foreach name : [
  'arrivals',
  'ascii',
  'asi',
  'base',
  'blocks',
  'calibration',
  'changeover',
  'circles',
  'config',
  'config_size',
  'config_text',
  'defaults',
  'demand',
  'devices',
  'diagnostics',
  'echo',
  'encoding',
  'exchanges',
  'expressions',
  'failing_disk',
  'file_age',
  'framer',
  'functions',
  'import',
  'import_cells',
  'layouts',
  'meters',
  'noisy_line',
  'pick',
  'pid',
  'point',
  'ports',
  'published',
  'pwm',
  'restart',
  'runtime_state',
  'reload',
  'scan',
  'setup',
  'state',
  'timers',
  'unanswered',
  'units',
  'warnings',
]
  test(
    name,
    executable('test_' + name, 'test_' + name + '.c', link_with: rig, dependencies: [cli, cmocka]),
    timeout: 300,
  )
endforeach

test(
  'gpio_inputs',
  executable(
    'test_gpio_inputs',
    'test_gpio_inputs.c',
    link_args: '-Wl,--wrap=gpio_line_open,--wrap=gpio_line_close,--wrap=gpio_line_get',
    link_with: rig,
    dependencies: [cli, cmocka],
  ),
)

test(
  'demand_month',
  executable('test_demand_month', 'test_demand_month.c', link_with: rig, dependencies: [cli, cmocka]),
  # With these seeds, the load that cannot be shed comes within 0.5 kW of the limit.
  args: thorough ? ['30', '233'] : ['1', '449', '675', '1420'],
  timeout: 300,
)
