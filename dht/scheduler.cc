#include "dht/scheduler.h"

#include "base/check.h"

namespace kadgate::dht {

Scheduler::~Scheduler() { DropPosted(); }

void Scheduler::DropPosted() {
  std::vector<std::unique_ptr<Timer>> posted;
  for (const Slot& slot : heap_) {
    if (slot.timer->posted_) posted.emplace_back(slot.timer);
  }
}

void Scheduler::Post(Duration delay, std::function<void()> task) {
  Timer* timer = std::make_unique<Timer>(*this, std::move(task)).release();
  timer->posted_ = true;
  timer->Start(delay);
}

std::optional<Time> Scheduler::next_deadline() const {
  if (heap_.empty()) return std::nullopt;
  return heap_.front().deadline;
}

void Scheduler::RunNext() {
  Timer& timer = *heap_.front().timer;
  Remove(timer);
  if (timer.posted_) {
    const std::unique_ptr<Timer> owner(&timer);
    timer.callback_();
  } else {
    const std::function<void()> callback = timer.callback_;  // It may destroy the timer.
    callback();
  }
}

void Scheduler::Add(Timer& timer, Time deadline) {
  const Slot slot{deadline, next_order_++, &timer};
  heap_.push_back(slot);
  Settle(heap_.size() - 1, slot);
  if (timer.index_ == 0) OnEarlierDeadline();
}

void Scheduler::Remove(Timer& timer) {
  KADGATE_INVARIANT(timer.index_ < heap_.size() && heap_[timer.index_].timer == &timer);
  const Slot last = heap_.back();
  heap_.pop_back();
  if (last.timer != &timer) Settle(timer.index_, last);
  timer.index_ = Timer::kStopped;
}

// Moves the hole at `index` up or down until `slot` belongs in it.
void Scheduler::Settle(size_t index, const Slot& slot) {
  const auto fill_from = [&](size_t from) {
    heap_[index] = heap_[from];
    heap_[index].timer->index_ = index;
    index = from;
  };
  while (index > 0 && slot < heap_[(index - 1) / 2]) fill_from((index - 1) / 2);
  for (size_t child = 2 * index + 1; child < heap_.size(); child = 2 * index + 1) {
    if (child + 1 < heap_.size() && heap_[child + 1] < heap_[child]) ++child;
    if (slot < heap_[child]) break;
    fill_from(child);
  }
  heap_[index] = slot;
  slot.timer->index_ = index;
}

void Timer::StartAt(Time deadline) {
  Stop();
  scheduler_.Add(*this, deadline);
}

void Timer::StartBy(Time deadline) {
  if (!running() || deadline < scheduler_.heap_[index_].deadline) StartAt(deadline);
}

void Timer::Stop() {
  if (running()) scheduler_.Remove(*this);
}

}  // namespace kadgate::dht
