# `make deb` runs nfpm from the top of the tree, with VERSION, GOARCH and DEBARCH set.
name: gnsstime
arch: ${DEBARCH}
version: ${VERSION}
version_schema: none
section: net
priority: optional
# Debian wants an address. The project has none, and this one is reserved never to exist.
maintainer: The gnsstime project <gnsstime@gnsstime.invalid>
description: |-
  stratum-1 time server for a Linux board and a GNSS module
  gnsstime reads a GNSS receiver and its pulse per second, disciplines the
  clock, and serves NTP and NTS with an error bound. It can feed chrony or
  ntpd instead of steering the clock itself.
depends: [adduser, init-system-helpers (>= 1.52)]
recommends: [tzdata]
umask: 0o022
scripts:
  postinstall: deploy/debian/postinst
  preremove: deploy/debian/prerm
  postremove: deploy/debian/postrm
contents:
  - src: bin/linux-${GOARCH}/gnsstime
    dst: /usr/bin/gnsstime
    expand: true
    file_info: {mode: 0o755}
  - src: deploy/gnsstime.toml
    dst: /etc/gnsstime/gnsstime.toml
    type: config|noreplace
  - src: deploy/systemd/*.service
    dst: /usr/lib/systemd/system/
  - src: deploy/systemd/chrony.service.d/gnsstime.conf
    dst: /usr/lib/systemd/system/chrony.service.d/gnsstime.conf
  - src: deploy/systemd/systemd-timesyncd.service.d/gnsstime.conf
    dst: /usr/lib/systemd/system/systemd-timesyncd.service.d/gnsstime.conf
  - src: ../gnsstime-date.service
    dst: /usr/lib/systemd/system/sysinit.target.wants/gnsstime-date.service
    type: symlink
  - src: deploy/systemd/ntp-units.d/70-gnsstime.list
    dst: /usr/lib/systemd/ntp-units.d/70-gnsstime.list
  - src: deploy/systemd/handover
    dst: /usr/libexec/gnsstime/handover
    file_info: {mode: 0o755}
  - src: deploy/udev/55-gnsstime.rules
    dst: /usr/lib/udev/rules.d/55-gnsstime.rules
  - src: bin/share/man/*.1.gz
    dst: /usr/share/man/man1/
  - src: bin/share/completions/bash
    dst: /usr/share/bash-completion/completions/gnsstime
  - src: bin/share/completions/zsh
    dst: /usr/share/zsh/vendor-completions/_gnsstime
  - src: bin/share/completions/fish
    dst: /usr/share/fish/vendor_completions.d/gnsstime.fish
  - src: deploy/examples/*
    dst: /usr/share/doc/gnsstime/examples/
  - src: deploy/monitoring/*
    dst: /usr/share/doc/gnsstime/monitoring/
  - src: docs/*.md
    dst: /usr/share/doc/gnsstime/
  - src: bin/linux-${GOARCH}/third-party-notices.txt
    dst: /usr/share/doc/gnsstime/third-party-notices.txt
    expand: true
  - src: bin/linux-${GOARCH}/changelog.gz
    dst: /usr/share/doc/gnsstime/changelog.gz
    expand: true
  - src: deploy/debian/lintian-overrides
    dst: /usr/share/lintian/overrides/gnsstime
