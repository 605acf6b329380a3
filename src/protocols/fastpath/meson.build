module_sources += files('module.cpp')
model_sources += {protocol: files(
    'sim/commands.cpp',
    'sim/model.cpp',
    'sim/turn_cycles.cpp',
)}
