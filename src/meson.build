programs_dep = declare_dependency(include_directories: '.', dependencies: vocabulary_dep)

subdir('common')
subdir('topology')
subdir('daemon')
subdir('sim')
subdir('lab')
subdir('bench')
subdir('cli')
