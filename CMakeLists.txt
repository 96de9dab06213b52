cmake_minimum_required(VERSION 3.22)
project(slabfem VERSION 0.1.0 LANGUAGES C CXX)

option(SLABFEM_NATIVE "Tune for the processor of the build machine" ON)
option(SLABFEM_TESTS "Build the tests" ON)
option(SLABFEM_UNITY "Compile the library's files in groups: faster at first, slower after an edit" ON)
option(SLABFEM_WERROR "Treat compiler warnings as errors" OFF)

include(GNUInstallDirs)
include(cmake/dependencies.cmake)
include(cmake/precompiled.cmake)
include(cmake/precompiled_dealii.cmake)
include(cmake/parts.cmake)
include(cmake/plot.cmake)

slabfem_part(base)
slabfem_part(expression base)
slabfem_part(form expression)
slabfem_part(input form)
slabfem_part(mesh input)
slabfem_dealii_part(bridge mesh)
slabfem_part(space mesh)
slabfem_part(time expression)
slabfem_part(solver space time)
slabfem_part(slab solver)
slabfem_part(engine_tensor slab)
slabfem_dealii_part(fe bridge solver)
slabfem_part(engine_dealii fe engine_tensor)
slabfem_part(method engine_dealii)
# Any equation may offer the methods in applications/NAME/methods, so they are built into the library.
file(GLOB application_methods CONFIGURE_DEPENDS applications/*/methods/*.cc)
target_sources(slabfem_method PRIVATE ${application_methods})
slabfem_part(adaptivity method)
slabfem_part(output mesh time)
slabfem_part(goal adaptivity output)
slabfem_part(run goal)

# These run once or so a slab, and the optimiser would only cost time.
foreach(part bridge form input goal run)
  target_compile_options(slabfem_${part} PRIVATE $<$<CONFIG:Release>:-O1>)
endforeach()
set_source_files_properties(source/mesh/from_dealii.cc source/fe/nodal_elements.cc
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
# The loops of these parts are worth the optimiser's time.
target_compile_options(slabfem_space PRIVATE $<$<CONFIG:Release>:-O3>)
target_compile_options(slabfem_solver PRIVATE $<$<CONFIG:Release>:-O3>)
file(GLOB estimator_sources source/engine/tensor/estimator/*.cc source/engine/tensor/fields_at_points.cc)
set_source_files_properties(${estimator_sources} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)

add_library(slabfem INTERFACE)
add_library(slabfem::slabfem ALIAS slabfem)
target_link_libraries(slabfem INTERFACE slabfem_run slabfem_bridge)
target_compile_features(slabfem INTERFACE cxx_std_20)

file(GLOB applications CONFIGURE_DEPENDS applications/*/main.cc)
foreach(main IN LISTS applications)
  cmake_path(GET main PARENT_PATH folder)
  cmake_path(GET folder FILENAME name)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cc)
  add_executable(slabfem-${name} ${sources})
  target_link_libraries(slabfem-${name} PRIVATE slabfem slabfem_options)
  slabfem_use_precompiled(slabfem-${name})
  # An installed application must still find a deal.II that lies outside the system's folders.
  set_target_properties(slabfem-${name} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS slabfem-${name})
endforeach()

slabfem_use_precompiled_dealii(slabfem-navier-stokes)

include(cmake/install.cmake)

add_subdirectory(benchmarks)

if(SLABFEM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
