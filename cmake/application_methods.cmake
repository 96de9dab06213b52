# Any equation may offer the methods in applications/NAME/methods, so they are built into the library.
#
# They and method/assembled are many short files on the same headers. Compiled as two units they take
# a third of the time, so their private names must differ.

file(GLOB assembled_sources CONFIGURE_DEPENDS source/method/assembled/*.cc)
file(GLOB application_sources CONFIGURE_DEPENDS applications/*/methods/*.cc)

get_target_property(method_sources slabfem_method SOURCES)
list(REMOVE_ITEM method_sources ${assembled_sources})
foreach(group assembled application)
  list(TRANSFORM ${group}_sources REPLACE "^.+$"
    "#include \"\\0\" // NOLINT(bugprone-suspicious-include)\n" OUTPUT_VARIABLE lines)
  list(JOIN lines "" lines)
  file(CONFIGURE OUTPUT joined/${group}_methods.cc CONTENT "@lines@" @ONLY)
  list(APPEND method_sources ${PROJECT_BINARY_DIR}/joined/${group}_methods.cc)
endforeach()
set_target_properties(slabfem_method PROPERTIES SOURCES "${method_sources}")

# This gives the linter and editors a command for each file.
add_library(slabfem_method_files OBJECT EXCLUDE_FROM_ALL ${assembled_sources} ${application_sources})
target_link_libraries(slabfem_method_files PRIVATE slabfem_engine_dealii slabfem_options)
slabfem_use_precompiled(slabfem_method_files)
