cmake_minimum_required(VERSION 3.18)
project(hfusion_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/Column.msg
  msg/Columns.msg
  msg/Forecast.msg
  msg/ForecastArray.msg
  msg/GaussianMixture.msg
  msg/Heartbeat.msg
  msg/Identities.msg
  msg/Link.msg
  msg/MultiBernoulli.msg
  msg/SensorView.msg
  msg/SharedTracks.msg
  msg/Supplement.msg
  msg/Track.msg
  msg/TrackArray.msg
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs
)

# rosidl has already called ament_python_install_package for this name, so the code is copied in beside it.
ament_get_python_install_dir(python_dir)
install(DIRECTORY hfusion_ros/ DESTINATION ${python_dir}/${PROJECT_NAME}
  PATTERN __pycache__ EXCLUDE
  PATTERN "*.pyc" EXCLUDE
  PATTERN "*.so" EXCLUDE
)
install(DIRECTORY msg/ DESTINATION ${python_dir}/${PROJECT_NAME}/definitions)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})

# The inner loops; see docs/compiled-loops.md.
find_package(Python3 REQUIRED COMPONENTS Interpreter Development.Module NumPy)
execute_process(COMMAND ${Python3_EXECUTABLE} -c "import Cython" RESULT_VARIABLE no_cython ERROR_QUIET)
if(no_cython)
  message(WARNING "Cython is not installed, so the tracker will be many times slower. Run rosdep install.")
else()
  file(GLOB_RECURSE sources FOLLOW_SYMLINKS CONFIGURE_DEPENDS hfusion_ros/*.py tools/compiler/*.py tools/compiler/*.h tools/compiler/*.pxi)
  add_custom_command(OUTPUT ${CMAKE_CURRENT_BINARY_DIR}/loops/_loops.c
    COMMAND ${Python3_EXECUTABLE} -B -m tools.compiler ${CMAKE_CURRENT_BINARY_DIR}/loops/_loops.c
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
    DEPENDS ${sources}
  )
  Python3_add_library(_loops MODULE WITH_SOABI ${CMAKE_CURRENT_BINARY_DIR}/loops/_loops.c)
  # As in setup.py, and whatever the build type: colcon's default is not to optimise.
  target_compile_options(_loops PRIVATE -O2 -g0 -w -fwrapv -fno-plt -fno-math-errno -ffp-contract=off -DNDEBUG)
  target_link_libraries(_loops PRIVATE Python3::NumPy)
  install(TARGETS _loops LIBRARY DESTINATION ${python_dir}/${PROJECT_NAME})
endif()

function(install_executable name module)
  configure_file(tools/executable.in ${CMAKE_CURRENT_BINARY_DIR}/executables/${name} @ONLY)
  foreach(destination lib/${PROJECT_NAME} ${ARGN})
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
  endforeach()
endfunction()

install_executable(local_filter nodes.local_filter)
install_executable(fusion nodes.fusion)
install_executable(lobby live.lobby)
install_executable(hfusion cli bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  get_filename_component(tests test REALPATH)  # they read the docs beside them
  # Python looks in the working folder first, and the source folder's hfusion_ros has no generated messages.
  ament_add_pytest_test(pytest ${tests} WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} TIMEOUT 3600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
