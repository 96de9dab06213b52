# Puts slabfem-plot beside the applications. It runs the package in python/ where that lies.

# Debian's modules belong to its own interpreter, and another python3 may come first on the PATH.
find_program(SLABFEM_PYTHON python3 HINTS /usr/bin
  DOC "The interpreter of slabfem-plot and of the end-to-end tests")

# slabfem_plot_launcher(FILE FOLDER): the package's FOLDER is absolute, or relative to the FILE.
function(slabfem_plot_launcher file plot_package_folder)
  if(NOT SLABFEM_PYTHON)
    set(SLABFEM_PYTHON "/usr/bin/env python3")
  endif()
  configure_file(${PROJECT_SOURCE_DIR}/python/slabfem-plot.in ${file} @ONLY)
endfunction()

slabfem_plot_launcher(${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/slabfem-plot ${PROJECT_SOURCE_DIR}/python)
