/* A libmodbus slave with known contents: "rtu" on standard input's terminal, or "tcp PORT". */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int tcp = argc > 2;
    modbus_t *line = tcp ? modbus_new_tcp("127.0.0.1", atoi(argv[2]))
                         : modbus_new_rtu("unused", 19200, 'N', 8, 1);
    modbus_mapping_t *map = modbus_mapping_new(16, 16, 16, 16);
    uint8_t request[MODBUS_TCP_MAX_ADU_LENGTH];

    MODBUS_SET_INT32_TO_INT16(map->tab_registers, 2, -123456);
    map->tab_input_registers[5] = 65516;
    map->tab_bits[9] = map->tab_input_bits[3] = 1;
    modbus_set_slave(line, 7);
    if (tcp) {
        int listener = modbus_tcp_listen(line, 1);
        modbus_tcp_accept(line, &listener);
    } else {
        modbus_set_socket(line, 0);
    }
    for (;;) {
        int length = modbus_receive(line, request);
        if (length > 0)
            modbus_reply(line, request, length, map);
        else if (length < 0 && errno != ETIMEDOUT && errno < MODBUS_ENOBASE)
            return 0;
    }
}
