appId: app.gatehouse.desktop
productName: Gatehouse
directories: { output: release, buildResources: assets }
files: [dist, assets]
icon: assets/icon.png
# Both native modules ship N-API builds for every platform.
npmRebuild: false
# The bridge and the audit worker run from real files, with the modules that they load.
asar: false
# Signing is taken from CSC_LINK and CSC_KEY_PASSWORD, notarizing from the APPLE_* variables.
mac: { target: dmg, category: public.app-category.developer-tools, hardenedRuntime: true }
win: { target: nsis }
linux: { target: [AppImage, deb], category: Development, executableName: gatehouse, maintainer: The Gatehouse authors }
