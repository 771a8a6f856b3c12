(* The PLC's side of Brakewatch, in IEC 61131-3 Structured Text. It was not run on a PLC.
   Brakewatch is advisory and has no safety rating: keep this block out of the safety program. *)
FUNCTION_BLOCK BrakewatchAxis
VAR_INPUT
    Block : ARRAY[0..15] OF WORD;   (* written by the gateway, with word_order = "ABCD" *)
END_VAR
VAR_OUTPUT
    Life : UINT;                    (* map this as the device's heartbeat *)
    Known : BOOL;                   (* use no figure or warning without it *)
    Healthy : BOOL;
    AirLow : BOOL;
END_VAR
VAR
    LastBeat : WORD;
    Started : BOOL;
    SeenToMove : BOOL;
    Silence : TON;
END_VAR

Life := (Life + 1) MOD 30011;

(* A dead gateway leaves its last values behind, so they count only while its heartbeat moves. *)
Silence(IN := Block[1] = LastBeat, PT := T#1S);
SeenToMove := SeenToMove OR (Started AND Block[1] <> LastBeat);
LastBeat := Block[1];
Started := TRUE;

Known := SeenToMove AND NOT Silence.Q AND Block[0] <> 0;
Healthy := Known AND Block[0] = 1;
AirLow := Known AND (Block[3] AND 16#0002) <> 0;
END_FUNCTION_BLOCK
