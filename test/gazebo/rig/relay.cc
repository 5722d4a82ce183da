// Pass Gazebo's messages through stdin and stdout: conda-forge's Python bindings are tied to
// its own interpreter. Usage: relay [WORLD.sdf]
//
// Given a world, the relay is also its server, and steps it only when asked to.
// In both directions, a frame is the line "VERB NAME TYPE SIZE" and then SIZE bytes.

#include <unistd.h>

#include <cstdio>
#include <iostream>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include <gz/msgs/empty.pb.h>
#include <gz/sim/Server.hh>
#include <gz/transport/Node.hh>

int main(int argc, char **argv) {
  FILE *frames = fdopen(dup(STDOUT_FILENO), "w");
  dup2(STDERR_FILENO, STDOUT_FILENO);  // Gazebo logs to stdout
  std::mutex writing;
  auto send = [&](const char *data, size_t size, const gz::transport::MessageInfo &info) {
    std::lock_guard<std::mutex> lock(writing);
    fprintf(frames, "message %s %s %zu\n", info.Topic().c_str(), info.Type().c_str(), size);
    fwrite(data, 1, size, frames);
    fflush(frames);
  };

  std::unique_ptr<gz::sim::Server> server;
  if (argc > 1) {
    gz::sim::ServerConfig config;
    config.SetSdfFile(argv[1]);
    config.SetHeadlessRendering(true);
    config.SetSeed(1);
    server = std::make_unique<gz::sim::Server>(config);
    server->SetUpdatePeriod(std::chrono::nanoseconds(1));
  }

  gz::transport::Node node;
  std::map<std::string, gz::transport::Node::Publisher> publishers;
  auto stepped = node.Advertise<gz::msgs::Empty>("/relay/stepped");
  std::string verb, name, type;
  size_t size;
  while (std::cin >> verb >> name >> type >> size && std::cin.ignore()) {
    std::string data(size, '\0'), reply;
    std::cin.read(data.data(), size);
    bool done = false;
    if (verb == "subscribe") {
      done = node.SubscribeRaw(name, send, type);
    } else if (verb == "advertise") {
      done = publishers[name] = node.Advertise(name, type);
    } else if (verb == "publish") {
      done = publishers[name].PublishRaw(data, type);
    } else if (verb == "request") {
      node.RequestRaw(name, data, type, "gz.msgs.Boolean", 30000, reply, done);
    } else if (verb == "step") {
      // The answer queues behind the messages of these steps.
      done = server->Run(true, std::stoul(data), false) && stepped.Publish(gz::msgs::Empty());
    }
    if (!done) {
      std::cerr << "relay: could not " << verb << " " << name << std::endl;
      _exit(1);
    }
  }
  _exit(0);  // at once: a server takes seconds to take its renderer down
}
