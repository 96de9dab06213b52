# Programs that run with deal.II's debug library and its assertions, beside a release build. Only the
# files that see deal.II's headers are compiled again. The others know none of its types, so their
# release objects serve. An object on the command line keeps its twin in an archive from being linked.

set(debug_libraries ${DEAL_II_LIBRARIES_DEBUG})
if(TARGET dealii::dealii_debug)
  set(debug_libraries dealii::dealii_debug)
endif()

# slabfem_dependencies, with one flavour of deal.II in place of the other.
add_library(slabfem_debug_options INTERFACE)
foreach(kind INCLUDE_DIRECTORIES SYSTEM_INCLUDE_DIRECTORIES COMPILE_DEFINITIONS LINK_OPTIONS LINK_LIBRARIES)
  get_target_property(items slabfem_dependencies INTERFACE_${kind})
  list(REMOVE_ITEM items ${DEAL_II_USER_DEFINITIONS_RELEASE} ${DEAL_II_LIBRARIES_RELEASE})
  set_target_properties(slabfem_debug_options PROPERTIES INTERFACE_${kind} "${items}")
endforeach()
target_include_directories(slabfem_debug_options INTERFACE ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(slabfem_debug_options INTERFACE
  ${DEAL_II_USER_DEFINITIONS_DEBUG} _GLIBCXX_ASSERTIONS)
target_compile_options(slabfem_debug_options INTERFACE -Og)
target_link_libraries(slabfem_debug_options INTERFACE slabfem_options ${debug_libraries})

# Sets `result` to those of a target's sources that see deal.II, and `rest` to the others' objects.
function(slabfem_split_sources target result rest)
  get_target_property(sources ${target} SOURCES)
  get_target_property(folder ${target} SOURCE_DIR)
  set(seeing "")
  set(objects $<TARGET_OBJECTS:${target}>)
  foreach(source IN LISTS sources)
    cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${folder})
    slabfem_sees_dealii(${target} ${source} sees)
    if(sees)
      list(APPEND seeing ${source})
      cmake_path(GET source FILENAME name)
      set(objects "$<FILTER:${objects},EXCLUDE,/${name}\\.o>")
    endif()
  endforeach()
  set(${result} ${seeing} PARENT_SCOPE)
  set(${rest} ${objects} PARENT_SCOPE)
endfunction()

add_library(slabfem_debug OBJECT)
target_link_libraries(slabfem_debug PUBLIC slabfem_debug_options)
get_target_property(headers slabfem_precompiled_dealii PRECOMPILE_HEADERS)
target_precompile_headers(slabfem_debug PRIVATE ${headers})
set_target_properties(slabfem_debug PROPERTIES EXPORT_COMPILE_COMMANDS OFF)

set(release_archives "")
get_directory_property(targets DIRECTORY ${PROJECT_SOURCE_DIR} BUILDSYSTEM_TARGETS)
foreach(target IN LISTS targets)
  get_target_property(type ${target} TYPE)
  if(type STREQUAL "STATIC_LIBRARY")
    slabfem_split_sources(${target} sources objects)
    target_sources(slabfem_debug PRIVATE ${sources})
    # A part uses only those that were declared before it.
    list(PREPEND release_archives $<TARGET_FILE:${target}>)
    add_dependencies(slabfem_debug ${target})
  endif()
endforeach()

# Builds debug-TARGET, the same program in the folder `debug` of the build.
function(slabfem_debug_twin target)
  slabfem_split_sources(${target} sources objects)
  add_executable(debug-${target} ${sources} ${objects})
  target_link_libraries(debug-${target} PRIVATE ${release_archives} slabfem_debug ${ARGN})
  target_precompile_headers(debug-${target} REUSE_FROM slabfem_debug)
  set_target_properties(debug-${target} PROPERTIES OUTPUT_NAME ${target} LINKER_LANGUAGE CXX
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/debug EXPORT_COMPILE_COMMANDS OFF)
endfunction()
