find_package(GTest REQUIRED)
if(NOT SLABFEM_PYTHON)
  message(FATAL_ERROR "The tests need python3. Set SLABFEM_PYTHON, or SLABFEM_TESTS=OFF.")
endif()

# Open MPI refuses root, and more ranks than cores, unless told otherwise; waiting ranks must give
# way on a full machine; and naming the local transports spares each start a search for networks.
set(mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_hwloc_base_binding_policy=none
  OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_btl_vader_single_copy_mechanism=none
  OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_odls_base_sigkill_timeout=0)

add_library(slabfem_test_main OBJECT main.cc)
target_link_libraries(slabfem_test_main PUBLIC slabfem_base slabfem_options GTest::gtest)

# slabfem_mpi_tests(NAME TARGET RANKS...) runs a program on each of the rank counts.
function(slabfem_mpi_tests name target)
  foreach(ranks IN LISTS ARGN)
    add_test(NAME ${name}.ranks-${ranks}
      COMMAND ${DEAL_II_MPIEXEC} ${DEAL_II_MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:${target}>)
    set_tests_properties(${name}.ranks-${ranks} PROPERTIES
      ENVIRONMENT "${mpi_environment}" PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endfunction()

# Builds tests/PART/*.cc into one program, and runs it on each of the given rank counts.
function(slabfem_unit_tests part)
  file(GLOB sources CONFIGURE_DEPENDS ${part}/*.cc)
  if(NOT sources)
    return()
  endif()
  add_executable(test-${part} ${sources})
  set_target_properties(test-${part} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  target_compile_definitions(test-${part} PRIVATE SLABFEM_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
  target_link_libraries(test-${part} PRIVATE slabfem_test_main slabfem_${part})
  slabfem_use_precompiled(test-${part})
  slabfem_mpi_tests(${part} test-${part} ${ARGN})
endfunction()

slabfem_unit_tests(expression 1)
slabfem_unit_tests(input 1)
slabfem_unit_tests(mesh 1 2 3)
slabfem_unit_tests(bridge 1 3)
target_sources(test-bridge PRIVATE mesh/samples.cc)
target_link_libraries(test-bridge PRIVATE slabfem)
target_compile_options(test-bridge PRIVATE $<$<CONFIG:Release>:-O1>)
slabfem_use_precompiled_dealii(test-bridge)
slabfem_unit_tests(time 1)
slabfem_unit_tests(solver 1 2 3)
slabfem_unit_tests(engine_tensor 1 3)
slabfem_unit_tests(method 1 3)
slabfem_unit_tests(adaptivity 1 3)
slabfem_unit_tests(output 1 2)

add_executable(slabfem-ring ${PROJECT_SOURCE_DIR}/docs/dealii-objects/main.cc)
target_link_libraries(slabfem-ring PRIVATE slabfem slabfem_options)
target_compile_options(slabfem-ring PRIVATE $<$<CONFIG:Release>:-O1>)
slabfem_use_precompiled_dealii(slabfem-ring)

add_executable(slabfem-dg-heat ${PROJECT_SOURCE_DIR}/docs/own-discretization/main.cc)
add_executable(slabfem-mixed-heat own_discretization/mixed_heat.cc)
foreach(target slabfem-dg-heat slabfem-mixed-heat)
  target_link_libraries(${target} PRIVATE slabfem slabfem_options)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  slabfem_use_precompiled_dealii(${target})
endforeach()

set(programs ${PROJECT_BINARY_DIR}/bin)

# Runs a script, given after the test's name, that uses the applications in the folder `programs`.
function(slabfem_script_test name)
  add_test(NAME ${name} COMMAND ${ARGN} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/end_to_end)
  set(environment ${mpi_environment} SLABFEM_BIN=${programs}
    SLABFEM_MPIEXEC=${DEAL_II_MPIEXEC} PYTHONDONTWRITEBYTECODE=1)
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 1200)
endfunction()

file(GLOB end_to_end_tests CONFIGURE_DEPENDS end_to_end/test_*.py)
foreach(file IN LISTS end_to_end_tests)
  cmake_path(GET file STEM module)
  string(REGEX REPLACE "^test_" "end_to_end." name ${module})
  slabfem_script_test(${name} ${SLABFEM_PYTHON} -m unittest --verbose ${module})
endforeach()

file(GLOB parameter_docs CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/scripts/update-parameter-docs)
if(parameter_docs)
  slabfem_script_test(docs.parameters ${parameter_docs} --check)
endif()

option(SLABFEM_TESTS_DEBUG "Also run what uses deal.II with its debug library" OFF)
if(SLABFEM_TESTS_DEBUG AND NOT DEAL_II_BUILD_TYPE MATCHES "Debug")
  message(WARNING "This deal.II has no debug library, so the tests debug.* are left out.")
elseif(SLABFEM_TESTS_DEBUG AND flavour STREQUAL "RELEASE")
  include(${PROJECT_SOURCE_DIR}/cmake/debug_dealii.cmake)
  file(GLOB names RELATIVE ${PROJECT_SOURCE_DIR}/applications ${PROJECT_SOURCE_DIR}/applications/*)
  foreach(name IN LISTS names ITEMS ring dg-heat mixed-heat)
    slabfem_debug_twin(slabfem-${name})
  endforeach()
  slabfem_debug_twin(test-bridge $<TARGET_OBJECTS:slabfem_test_main> GTest::gtest)
  slabfem_mpi_tests(debug.bridge debug-test-bridge 1 3)
  set(programs ${PROJECT_BINARY_DIR}/debug)
  foreach(name own_discretization dealii_geometry dealii_engine engines)
    slabfem_script_test(debug.${name} ${SLABFEM_PYTHON} -m unittest --verbose test_${name})
  endforeach()
endif()

# Compiled but not linked, so that they keep up with the library and the linter sees them.
file(GLOB unlinked CONFIGURE_DEPENDS fuzz/*.cc ${PROJECT_SOURCE_DIR}/docs/own-equation/*.cc
  ${PROJECT_SOURCE_DIR}/cmake/requirements.cc)
if(unlinked)
  add_library(slabfem_unlinked OBJECT ${unlinked})
  target_link_libraries(slabfem_unlinked PRIVATE slabfem slabfem_options)
endif()
