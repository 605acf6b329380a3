module_sources += files('module.cpp')
model_sources += {protocol: files(
    'campus/campus.cpp',
    'campus/command.cpp',
    'campus/fabric.cpp',
    'sim/instance_trees.cpp',
    'sim/model.cpp',
)}
