#include "study/store/journal.hpp"

#include <gmock/gmock.h>
#include <sys/resource.h>
#include <unistd.h>

#include <csignal>

namespace covlab {
namespace {

TEST(Journal, AfterAFailedWriteNothingFollowsAndEachErrorGivesTheReason) {
  const Path folder = Path(::testing::TempDir()) / ("journal" + std::to_string(::getpid()));
  std::filesystem::create_directories(folder / "records");
  Journal journal(folder, {});
  const auto error_of_append = [&]() -> std::string {
    try {
      journal.append("a whole line\n");
    } catch (const std::runtime_error& error) {
      return error.what();
    }
    return "";
  };
  rlimit usual{};
  ASSERT_EQ(::getrlimit(RLIMIT_FSIZE, &usual), 0);
  const rlimit tight{5, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &tight), 0);
  const std::string first = error_of_append();
  ASSERT_EQ(::setrlimit(RLIMIT_FSIZE, &usual), 0);
  ASSERT_NE(std::signal(SIGXFSZ, handler), SIG_ERR);

  EXPECT_THAT(first, ::testing::HasSubstr("File too large"));
  EXPECT_EQ(error_of_append(), first);
  EXPECT_EQ(read_file(folder / "records" / "shard-1-of-1.log"), "a who");
  std::filesystem::remove_all(folder);
}

}  // namespace
}  // namespace covlab
