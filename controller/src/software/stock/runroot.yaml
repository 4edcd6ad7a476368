# Debian's folders for the program, and the temporary one for all that it reads and writes.
prefix: /usr
exec_prefix: /usr
bindir: /usr/bin
sbindir: /usr/sbin
includedir: /usr/include
libdir: /usr/lib/trafficserver
libexecdir: /usr/lib/trafficserver/modules
sysconfdir: {{dir}}/config
datadir: {{dir}}
localstatedir: {{dir}}
runtimedir: {{dir}}
logdir: {{dir}}
cachedir: {{dir}}
