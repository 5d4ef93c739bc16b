// As much of an ESP32 and its WebSocket library as the sketch uses. Each line of input is a sample
// ("S 2048"), a text from the server ("T …") or a lost connection ("D"); each gets a line of output.
#pragma once
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <iostream>
#include <string>

enum WStype_t { WStype_DISCONNECTED, WStype_CONNECTED, WStype_TEXT };
const int INPUT = 0;
static int level;
static void (*tick)(), (*event)(WStype_t, uint8_t *, size_t);

int analogRead(int) { return level; }
int digitalRead(int) { return level < 0; }
void pinMode(int, int) {}
uint32_t millis() { return 0; }
struct { void begin(int) {} void println(const char *text) { std::cerr << text; } } Serial;
struct { void begin(const char *, const char *) {} } WiFi;
struct Ticker { void attach_ms(int, void (*callback)()) { tick = callback; } };
struct WebSocketsClient {
  void begin(const char *, uint16_t, const char *url) { std::cout << url << std::endl; }
  void onEvent(void (*callback)(WStype_t, uint8_t *, size_t)) { event = callback; }
  void sendTXT(const char *text) { std::cout << text; }
  void setAuthorization(const char *) {}
  void setReconnectInterval(int) {}
  bool isConnected() { return true; }
  void disconnect() {}
  void loop() {}
};

void setup(), loop();

int main() {
  setup();
  for (std::string line; getline(std::cin, line); std::cout << std::endl) {
    if (line[0] == 'S') level = atoi(&line[2]), tick();
    if (line[0] == 'T') event(WStype_TEXT, (uint8_t *)&line[2], line.size() - 2);
    if (line[0] == 'D') event(WStype_DISCONNECTED, nullptr, 0);
    loop();
  }
}
