/* Print the newest tracked position, as a controller would read it. Needs only libzmq.
 *
 *     cc subscribe.c -lzmq -o subscribe && ./subscribe [ENDPOINT]
 */
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <zmq.h>

/* A whole `pose` message on a little-endian machine. No field needs padding. */
typedef struct {
    char topic[5];
    uint8_t version, state, reason;
    uint32_t stream_id, resets;
    uint64_t sequence;
    int64_t time_ns, publish_ns;
    uint32_t flags, quality;
    double position[3], orientation[4], linear_velocity[3], angular_velocity[3];
    double covariance[36], exposure_us;
} pose_message;
_Static_assert(sizeof(pose_message) == 448, "the layout of docs/protocol.md");

enum { TRACKING = 1 };

int main(int argc, char **argv) {
    const char *endpoint = argc > 1 ? argv[1] : "tcp://127.0.0.1:5555";
    const int latest_only = 1;
    void *socket = zmq_socket(zmq_ctx_new(), ZMQ_SUB);
    zmq_setsockopt(socket, ZMQ_CONFLATE, &latest_only, sizeof latest_only);
    zmq_setsockopt(socket, ZMQ_SUBSCRIBE, "pose ", strlen("pose "));
    if (zmq_connect(socket, endpoint) != 0) {
        fprintf(stderr, "cannot connect to %s: %s\n", endpoint, zmq_strerror(zmq_errno()));
        return 2;
    }

    pose_message pose, last = {0};
    int size;
    /* A later version's message is longer: zmq_recv() cuts it to the part that we know. */
    while ((size = zmq_recv(socket, &pose, sizeof pose, 0)) >= 0) {
        if (size < (int)sizeof pose || pose.state != TRACKING) {
            continue;
        }
        if (pose.stream_id != last.stream_id || pose.resets != last.resets) {
            fputs("new map: position and scale may have stepped\n", stderr);
        }
        printf("%" PRIu64 " %.4f %.4f %.4f\n", pose.sequence, pose.position[0], pose.position[1],
               pose.position[2]);
        fflush(stdout);
        last = pose;
    }
    return 1;
}
