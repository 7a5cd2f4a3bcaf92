simulate = executable(
  'simulate',
  files('configs.c', 'disk.c', 'hardware.c', 'history.c', 'job_rules.c', 'logic_configs.c',
        'logic_model.c', 'logic_rules.c', 'main.c', 'masters.c', 'model.c', 'observer.c',
        'process.c', 'replies.c', 'situations.c', 'state_rules.c'),
  files('scan/analog_models.c', 'scan/block_models.c', 'scan/changeover_model.c',
        'scan/demand_model.c', 'scan/field.c', 'scan/history.c', 'scan/master.c',
        'scan/output_model.c', 'scan/program.c', 'scan/program_text.c', 'scan/scan_model.c',
        'scan/state_model.c', 'scan/terms.c'),
  dependencies: cli,
)
histories = thorough ? '20000' : '4000'
test('simulation', simulate, args: ['--count', histories, '--situations'], timeout: 600)
# This seed sets an interlock's variable and clears it again within one moment.
test('simulation_brief_interlock', simulate, args: ['--first', '919278', '--count', '1'])
