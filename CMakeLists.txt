cmake_minimum_required(VERSION 3.16)
project(hfusion_ros)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME}
  msg/GaussianMixture.msg
  msg/Heartbeat.msg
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
)
install(DIRECTORY msg/ DESTINATION ${python_dir}/${PROJECT_NAME}/definitions)
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME})

function(install_executable name module)
  configure_file(tools/executable.in ${CMAKE_CURRENT_BINARY_DIR}/executables/${name} @ONLY)
  foreach(destination lib/${PROJECT_NAME} ${ARGN})
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/executables/${name} DESTINATION ${destination})
  endforeach()
endfunction()

install_executable(local_filter nodes.local_filter)
install_executable(fusion nodes.fusion)
install_executable(warehouse live.warehouse)
install_executable(hfusion cli bin)

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  get_filename_component(tests test REALPATH)  # they read the docs beside them
  # Python looks in the working folder first, and the source folder's hfusion_ros has no generated messages.
  ament_add_pytest_test(pytest ${tests} WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} TIMEOUT 3600)
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
