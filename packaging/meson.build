# What `meson install` adds to the two programs.
data = get_option('datadir')
completions = data / 'bash-completion/completions'

custom_target(
    'manual',
    command: [find_program('manual.py'), meshtree, meshtreed, '@OUTDIR@'],
    output: ['meshtree.1', 'meshtreed.8', 'meshtree', 'meshtreed'],
    install: true,
    install_dir: [get_option('mandir') / 'man1', get_option('mandir') / 'man8', completions, completions],
)

configure_file(
    input: 'meshtree.service.in',
    output: 'meshtree.service',
    configuration: {'bindir': get_option('prefix') / get_option('bindir')},
    install_dir: 'lib/systemd/system',
)
install_data('sysusers.conf', rename: 'meshtree.conf', install_dir: 'lib/sysusers.d')

install_data('60-meshtree.rules', install_dir: 'lib/udev/rules.d')

install_data(
    'meshtree.conf',
    '../contrib/mininet/meshtree_mininet.py',
    '../contrib/wireshark/meshtree.lua',
    install_dir: data / 'meshtree',
)
install_data('../README.md', '../LICENSE', install_dir: data / 'doc/meshtree')
install_subdir('../docs', install_dir: data / 'doc/meshtree')
