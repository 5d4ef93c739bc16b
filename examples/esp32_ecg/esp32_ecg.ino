// An ESP32 streams an ECG front end, such as an AD8232, to livesampen.
// It needs the Arduino library "WebSockets" (Links2004/arduinoWebSockets). No hardware was tried.
// Run the board on a battery while it is attached to a person.

#include <Ticker.h>
#include <WebSocketsClient.h>
#include <WiFi.h>

#include <atomic>

const char *NETWORK = "your network", *NETWORK_PASSWORD = "its password";
const char *SERVER = "your server";
const uint16_t PORT = 8000;
const char *AUTHORIZATION = "Bearer your-token";  // livesampen token --scope ingest --sensor esp32
const char *URL = "/v1/sensors/esp32/ingest?signal=ecg&rate=250";
const int SIGNAL_PIN = 34, LEAD_OFF_PIN = 32, SAMPLE_MS = 4;
const uint32_t PACKET = 125, KEPT = 8192, ANSWER_MS = 10000;

Ticker sampler;
WebSocketsClient server;
int16_t ring[KEPT];                 // -1 is a missing sample
std::atomic<uint32_t> measured(0);  // samples since the board started
uint32_t stored = 0, sent = 0;      // how many of them are acknowledged, and how many sent
int64_t position = -1;              // the server's position for sample number `stored`
bool mayRetry = true, ready = false;
uint32_t sentAt = 0;

// On a timer of its own, since the network can hold up loop() for seconds.
void measure() {
  ring[measured % KEPT] = digitalRead(LEAD_OFF_PIN) ? -1 : analogRead(SIGNAL_PIN);
  measured++;
}

void onEvent(WStype_t type, uint8_t *payload, size_t) {
  if (type == WStype_DISCONNECTED) ready = false;
  if (type == WStype_CONNECTED) sentAt = millis();
  if (type != WStype_TEXT) return;
  const char *text = (const char *)payload;
  if (strstr(text, "{\"type\":\"hello\"") == text) {
    // After a restart of the board, leave a gap, so that no interval spans the restart.
    int64_t next = atoll(strstr(text, "\"next\":") + 7);
    if (position < 0) position = next + (next > 0);
    ready = true;
  } else if (strstr(text, "{\"type\":\"reading\"") == text) {
    position += sent - stored;
    stored = sent;
    ready = true;
  } else if (strstr(text, "{\"type\":\"error\"") == text) {
    Serial.println(text);
    if (strstr(text, "\"code\":\"conflict\"")) position = -1;
    if (strstr(text, "\"code\":\"taken_over\"")) mayRetry = false;
    server.disconnect();
  }
}

void sendPacket() {
  // What the ring no longer holds is left out. `start` then tells the server of the gap.
  uint32_t behind = measured - stored;
  if (behind > KEPT - PACKET) {
    stored += behind - KEPT / 2;
    position += behind - KEPT / 2;
  }
  static char text[6 * PACKET + 64];
  int length = sprintf(text, "{\"start\":%lld,\"samples\":[", (long long)position);
  for (sent = stored; sent != stored + PACKET; sent++) {
    int sample = ring[sent % KEPT];
    length += sample < 0 ? sprintf(text + length, "null,") : sprintf(text + length, "%d,", sample);
  }
  strcpy(text + length - 1, "]}");
  ready = false;
  sentAt = millis();
  server.sendTXT(text);
}

void setup() {
  Serial.begin(115200);
  pinMode(LEAD_OFF_PIN, INPUT);
  WiFi.begin(NETWORK, NETWORK_PASSWORD);
  server.begin(SERVER, PORT, URL);
  server.setAuthorization(AUTHORIZATION);
  server.setReconnectInterval(2000);
  server.onEvent(onEvent);
  sampler.attach_ms(SAMPLE_MS, measure);
}

void loop() {
  if (!mayRetry) return;
  server.loop();
  if (ready && measured - stored >= PACKET) sendPacket();
  if (!ready && server.isConnected() && millis() - sentAt > ANSWER_MS) {
    sentAt = millis();
    server.disconnect();
  }
}
