module_sources += files('module.cpp')
model_sources += {protocol: files(
    'sim/figures.cpp',
    'sim/model.cpp',
)}
