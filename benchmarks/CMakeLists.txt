# Built on demand by benchmarks/run.
add_executable(benchmark-operator EXCLUDE_FROM_ALL operator.cc)
target_link_libraries(benchmark-operator PRIVATE slabfem_space slabfem_options)

add_library(benchmark-counter MODULE EXCLUDE_FROM_ALL counter.cc)
target_link_libraries(benchmark-counter PRIVATE slabfem_dependencies slabfem_options)
set_target_properties(benchmark-counter PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_BINARY_DIR}/bin)
