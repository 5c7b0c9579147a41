cmake_minimum_required(VERSION 3.13)
project(poisson C)

find_package(PkgConfig REQUIRED)
pkg_check_modules(BPXTHB REQUIRED IMPORTED_TARGET bpxthb)

add_executable(poisson poisson.c)
target_link_libraries(poisson PkgConfig::BPXTHB)
