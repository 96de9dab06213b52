# What `cmake --install` and CPack take, beside the targets, which are installed where defined.

include(CMakePackageConfigHelpers)

set(data_folder ${CMAKE_INSTALL_DATADIR}/slabfem)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/slabfem)

install(DIRECTORY include/slabfem TYPE INCLUDE)
install(DIRECTORY parameter_files DESTINATION ${data_folder})
install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs TYPE DOC PATTERN build EXCLUDE PATTERN output EXCLUDE)

file(RELATIVE_PATH python_from_bin
  ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/slabfem/python)
slabfem_plot_launcher(${PROJECT_BINARY_DIR}/to-install/slabfem-plot ${python_from_bin})
install(PROGRAMS ${PROJECT_BINARY_DIR}/to-install/slabfem-plot TYPE BIN)
install(DIRECTORY python/slabfem_plot DESTINATION ${data_folder}/python PATTERN __pycache__ EXCLUDE)

install(TARGETS slabfem slabfem_dependencies EXPORT slabfem)
install(EXPORT slabfem NAMESPACE slabfem:: FILE slabfem-targets.cmake DESTINATION ${package_folder})
configure_file(cmake/slabfem-config.cmake.in to-install/slabfem-config.cmake @ONLY)
write_basic_package_version_file(to-install/slabfem-config-version.cmake
  COMPATIBILITY SameMinorVersion)
install(FILES
  ${PROJECT_BINARY_DIR}/to-install/slabfem-config.cmake
  ${PROJECT_BINARY_DIR}/to-install/slabfem-config-version.cmake
  DESTINATION ${package_folder})

set(SLABFEM_PACKAGER "slabfem maintainers" CACHE STRING "The .deb's maintainer: Name <address>")
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT ${SLABFEM_PACKAGER})
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "space-time finite elements for evolution equations")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "Parallel, adaptive solvers for parabolic and wave equations in 1D, 2D and 3D,
with examples, a plotting tool, and the library for further equations.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, python3, python3-matplotlib, python3-numpy")
# Only an equation of one's own needs these.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS
  "cmake, g++, make, libdeal.ii-dev, libboost-program-options-dev, libfmt-dev")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS paraview)
include(CPack)
