find_package(GTest REQUIRED)

set(mpi_environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1)

add_library(slabfem_test_main OBJECT main.cc)
target_link_libraries(slabfem_test_main PUBLIC slabfem_base slabfem_options GTest::gtest)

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
  foreach(ranks IN LISTS ARGN)
    add_test(NAME ${part}.ranks-${ranks}
      COMMAND ${DEAL_II_MPIEXEC} ${DEAL_II_MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test-${part}>)
    set_tests_properties(${part}.ranks-${ranks} PROPERTIES
      ENVIRONMENT "${mpi_environment}" PROCESSORS ${ranks} TIMEOUT 600)
  endforeach()
endfunction()

slabfem_unit_tests(expression 1)
slabfem_unit_tests(input 1)
slabfem_unit_tests(mesh 1 2 3)
slabfem_unit_tests(space 1 3)
slabfem_unit_tests(time 1)
slabfem_unit_tests(solver 1 3)
slabfem_unit_tests(method 1 3)
slabfem_unit_tests(adaptivity 1 3)
slabfem_unit_tests(output 1 2)
