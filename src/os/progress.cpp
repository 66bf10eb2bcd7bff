#include "os/progress.hpp"

#include <mutex>
#include <utility>

namespace covlab {
namespace {

std::function<void(const Headway&)> task_listener;
std::mutex listener_mutex;
std::atomic<Task*> heard_task = nullptr;

void tell(const Headway& headway) {
  const std::lock_guard lock(listener_mutex);
  task_listener(headway);
}

}  // namespace

void listen_to_tasks(std::function<void(const Headway&)> listener) {
  task_listener = std::move(listener);
}

Task::Task(std::string units, std::size_t total) : units_(std::move(units)), total_(total) {
  Task* none = nullptr;
  if (task_listener) heard_task.compare_exchange_strong(none, this);
}

Task::~Task() {
  if (heard_task == this) heard_task = nullptr;
}

void Task::advance(std::size_t units) {
  if (heard_task == this) tell({units_, done_ += units, total_});
}

void Task::note(const std::function<std::string()>& text) {
  const Task* task = heard_task;
  if (task != nullptr && task->total_ == 0) tell({text()});
}

}  // namespace covlab
