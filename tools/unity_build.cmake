# Compiles most C++ type supports of a package as one file: nearly all the time of each message goes on the same headers.
# The generated files then repeat each other's declarations, which is not worth a warning.
function(unite_type_supports)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  list(FILTER targets INCLUDE REGEX "^${PROJECT_NAME}__rosidl_typesupport_(fastrtps_)?(c|cpp)$")
  if(targets)
    set_target_properties(${targets} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 COMPILE_FLAGS -w)
  endif()
endfunction()

if(CMAKE_VERSION VERSION_GREATER_EQUAL 3.19)
  cmake_language(DEFER CALL unite_type_supports)
endif()
