cmake_minimum_required(VERSION 3.22)
project(fisher LANGUAGES CXX)

find_package(slabfem 0.1 REQUIRED)

add_executable(slabfem-fisher main.cc)
target_link_libraries(slabfem-fisher PRIVATE slabfem::slabfem)
