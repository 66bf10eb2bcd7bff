#include "os/process.hpp"

#include <gtest/gtest.h>
#include <pthread.h>
#include <unistd.h>

namespace covlab::testing {
namespace {

TEST(Process, AProgramStartsWithoutTheHandlersOfAFork) {
#if __GLIBC__ == 2 && __GLIBC_MINOR__ < 34
  GTEST_SKIP() << "this C library has no such fork";
#endif
  // A handler cannot be removed, so this one is disarmed afterwards.
  static bool is_armed = false;
  const auto handler = [] {
    if (is_armed) ::_exit(1);
  };
  ASSERT_EQ(::pthread_atfork(nullptr, nullptr, handler), 0);
  is_armed = true;
  const ProgramOutput output = ask_program({{"echo", "started"}});
  is_armed = false;
  EXPECT_TRUE(output.succeeded);
  EXPECT_EQ(output.printed, "started\n");
}

}  // namespace
}  // namespace covlab::testing
