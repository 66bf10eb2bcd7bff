# Run with -P: writes to OUTPUT a function that gives a checksum of the files under SOURCE. It tells
# apart two states of the code that have one version number.
file(GLOB_RECURSE files RELATIVE ${SOURCE} ${SOURCE}/*.cpp ${SOURCE}/*.hpp)
set(all "")
foreach(name IN LISTS files)
  file(SHA256 ${SOURCE}/${name} own)
  string(SHA256 all "${all}${name}${own}")
endforeach()
string(SUBSTRING ${all} 0 10 all)
file(WRITE ${OUTPUT} "namespace covlab {\nconst char* source_checksum() { return \"${all}\"; }\n}\n")
