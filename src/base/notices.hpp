// Warnings from deep inside a computation, which has no way of its own to the user.
#pragma once

#include <functional>
#include <string>

namespace covlab {

/// From now on `listener` hears each distinct notice once. Without one they are dropped.
void listen_to_notices(std::function<void(const std::string&)> listener);
/// Any thread may call it.
void give_notice(const std::string& text);

}  // namespace covlab
