// Counts checks, and names those that fail.
#pragma once

#include <cstdio>
#include <string>

inline int passed = 0, failed = 0;

inline void check(bool condition, const std::string& what) {
  ++(condition ? passed : failed);
  if (!condition) std::printf("FAILED: %s\n", what.c_str());
}
