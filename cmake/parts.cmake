# Sets `result` to whether a target's source sees deal.II's headers.
function(slabfem_sees_dealii target source result)
  file(STRINGS ${source} includes ENCODING UTF-8
    REGEX "^#include <(deal\\.II/|slabfem/bridge/|slabfem/fe/(dealii_dofs|dual|own_disc|site))")
  set(${result} OFF PARENT_SCOPE)
  if(includes OR target MATCHES "^slabfem_(bridge|fe)$")
    set(${result} ON PARENT_SCOPE)
  endif()
endfunction()

# Files that are compiled together share the work on headers and templates, so the private names of
# a part must differ. A file that sees deal.II stays apart from those that do not.
function(slabfem_compile_in_groups target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 16)
  # GCC takes the grouped files for headers.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    slabfem_sees_dealii(${target} ${source} sees)
    if(sees AND NOT target MATCHES "^slabfem_(bridge|fe)$")
      set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    endif()
  endforeach()
endfunction()

# slabfem_part(NAME [PART...]) builds source/NAME as a library that may use the given parts. An
# underscore in the name stands for a slash.
function(slabfem_part name)
  string(REPLACE _ / folder ${name})
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS source/${folder}/*.cc)
  list(TRANSFORM ARGN PREPEND slabfem_ OUTPUT_VARIABLE parts)
  if(NOT sources)
    add_library(slabfem_${name} INTERFACE)
    target_link_libraries(slabfem_${name} INTERFACE ${parts})
    install(TARGETS slabfem_${name} EXPORT slabfem)
    return()
  endif()
  add_library(slabfem_${name} STATIC ${sources})
  target_include_directories(slabfem_${name} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(slabfem_${name}
    PUBLIC ${parts} slabfem_dependencies PRIVATE $<BUILD_INTERFACE:slabfem_options>)
  slabfem_use_precompiled(slabfem_${name})
  # In a group, GCC 12 left loops of these parts rolled, which doubled the time of ILU.
  if(SLABFEM_UNITY AND NOT name MATCHES "^(space|solver|engine_tensor)$")
    slabfem_compile_in_groups(slabfem_${name})
  endif()
  install(TARGETS slabfem_${name} EXPORT slabfem)
endfunction()
