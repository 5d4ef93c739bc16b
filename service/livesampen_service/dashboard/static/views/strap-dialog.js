/** @import {App} from "../main.js" */
import { bluetoothObstacle, chooseStrap, Strap } from "../sources/strap.js";
import {
  dialogButtons,
  field,
  form,
  Notice,
  openDialog,
  sensorInput,
  submitButton,
} from "../ui/controls.js";
import { h } from "../ui/dom.js";

const TITLE = "Connect a heart-rate strap";

/** @param {App} app */
export async function askForStrap(app) {
  const obstacle = await bluetoothObstacle();
  if (obstacle) {
    const otherwise = "The script examples/bluetooth_strap.py does the same with no browser.";
    openDialog(TITLE, h("p", {}, obstacle), h("p", {}, otherwise), dialogButtons());
    return;
  }
  const sensor = sensorInput({ placeholder: "Named after the strap" });
  const notice = new Notice();
  const choose = async () => {
    try {
      const device = await chooseStrap();
      app.sources.endWhere((source) => source instanceof Strap && source.device === device);
      dialog.close();
      app.sources.add(new Strap(device, sensor.value));
    } catch (error) {
      const { message } = /** @type {Error} */ (error);
      const hint = "A strap shows up only while it is worn, and no other app holds it.";
      notice.say(/cancel/i.test(message) ? `No strap was chosen. ${hint}` : message, "error");
    }
  };
  const dialog = openDialog(
    TITLE,
    h("p", {}, "Put the strap on first. Its RR intervals stream for as long as this tab is open."),
    form(
      choose,
      field(
        "Sensor",
        sensor,
        "It measures five minutes of beats, without the ectopic and false ones.",
      ),
      notice.element,
      dialogButtons(submitButton("Choose a strap")),
    ),
  );
}
