#include "base/notices.hpp"

#include <mutex>
#include <set>

namespace covlab {
namespace {

struct Notices {
  std::mutex mutex;
  std::function<void(const std::string&)> listener;
  std::set<std::string> given;
};

Notices& notices() {
  static Notices all;
  return all;
}

}  // namespace

void listen_to_notices(std::function<void(const std::string&)> listener) {
  const std::lock_guard lock(notices().mutex);
  notices().listener = std::move(listener);
}

void give_notice(const std::string& text) {
  const std::lock_guard lock(notices().mutex);
  if (notices().listener && notices().given.insert(text).second) notices().listener(text);
}

}  // namespace covlab
