module_sources += files('module.cpp')
model_sources += {protocol: files(
    'sim/loop_causes.cpp',
    'sim/missed_flushes.cpp',
    'sim/model.cpp',
)}
