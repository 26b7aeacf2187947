#include "go_asm.h"
#include "textflag.h"

// SWEEP has row number AX at DI, its lanes in Y0 and Y1, and its arcs from CX up
// to DX. It does not prefetch: rows of equal degree come together, so the
// processor foresees the branches and runs far ahead.
#define SWEEP(weights, size, BROADCAST, ADD, MIN) \
	MOVQ         s+0(FP), CX            \
	MOVQ         first+8(FP), AX        \
	MOVQ         end+16(FP), R8         \
	MOVQ         Sweep_Rows(CX), SI     \
	MOVQ         Sweep_Offsets(CX), R9  \
	MOVQ         Sweep_Sources(CX), R10 \
	MOVQ         weights(CX), R11       \
	MOVQ         Sweep_Flags(CX), R12   \
	VPBROADCASTQ Sweep_Blank(CX), Y5    \
	MOVQ         AX, DI                 \
	SHLQ         $6, DI                 \
	ADDQ         SI, DI                 \
	MOVL         (R9)(AX*4), CX         \
row:                                    \
	MOVL         4(R9)(AX*4), DX        \
	VMOVDQA      Y5, Y0                 \
	VMOVDQA      Y5, Y1                 \
	CMPB         (R12)(AX*1), $0        \
	JEQ          begin                  \
	VMOVDQU      (DI), Y0               \
	VMOVDQU      32(DI), Y1             \
begin:                                  \
	CMPQ         CX, DX                 \
	JAE          store                  \
arc:                                    \
	MOVL         (R10)(CX*4), BX        \
	BROADCAST    (R11)(CX*size), Y2     \
	SHLQ         $6, BX                 \
	ADD          (SI)(BX*1), Y2, Y3     \
	ADD          32(SI)(BX*1), Y2, Y4   \
	MIN          Y3, Y0, Y0             \
	MIN          Y4, Y1, Y1             \
	INCQ         CX                     \
	CMPQ         CX, DX                 \
	JB           arc                    \
store:                                  \
	VMOVDQU      Y0, (DI)               \
	VMOVDQU      Y1, 32(DI)             \
	ADDQ         $64, DI                \
	INCQ         AX                     \
	CMPQ         AX, R8                 \
	JB           row                    \
	VZEROUPPER

// TALLY_HALF takes half of the row at BX. Y14 holds the unreached lane.
#define TALLY_HALF(half, count, greatest, low, high) \
	VMOVDQU      (32*half)(SI)(BX*1), Y12 \
	VPCMPGTD     Y12, Y14, Y13            \
	VPAND        Y13, Y12, Y12            \
	VPSUBD       Y13, count, count        \
	VPMAXUD      Y12, greatest, greatest  \
	VPMOVZXDQ    X12, Y13                 \
	VPADDQ       Y13, low, low            \
	VEXTRACTI128 $1, Y12, X12             \
	VPMOVZXDQ    X12, Y13                 \
	VPADDQ       Y13, high, high

#define TALLY_START \
	MOVQ         t+0(FP), DI            \
	MOVQ         rows_base+8(FP), SI    \
	MOVQ         listed_base+32(FP), CX \
	MOVQ         listed_len+40(FP), DX  \
	MOVL         unreached+56(FP), AX   \
	VZEROALL                            \
	VMOVD        AX, X14                \
	VPBROADCASTD X14, Y14

// func sweepWhole(s *Sweep, first, end int)
TEXT ·sweepWhole(SB), NOSPLIT, $0-24
	SWEEP(Sweep_Whole, 4, VPBROADCASTD, VPADDD, VPMINUD)
	RET

// func sweepReal(s *Sweep, first, end int)
TEXT ·sweepReal(SB), NOSPLIT, $0-24
	SWEEP(Sweep_Real, 8, VBROADCASTSD, VADDPD, VMINPD)
	RET

// func tallyLanes(t *Tally, rows []uint64, listed []uint32, unreached uint32)
TEXT ·tallyLanes(SB), NOSPLIT, $0-60
	TALLY_START

loop:
	MOVL (CX), BX
	SHLQ $6, BX
	TALLY_HALF(0, Y0, Y2, Y4, Y5)
	TALLY_HALF(1, Y1, Y3, Y6, Y7)
	ADDQ $4, CX
	DECQ DX
	JNZ  loop

	VMOVDQU Y0, Tally_Count(DI)
	VMOVDQU Y1, (Tally_Count+32)(DI)
	VMOVDQU Y2, Tally_Greatest(DI)
	VMOVDQU Y3, (Tally_Greatest+32)(DI)
	VMOVDQU Y4, Tally_Sum(DI)
	VMOVDQU Y5, (Tally_Sum+32)(DI)
	VMOVDQU Y6, (Tally_Sum+64)(DI)
	VMOVDQU Y7, (Tally_Sum+96)(DI)
	VZEROUPPER
	RET

// RECIPROCALS takes a quarter of the row at BX. Y10 holds zero, and Y11 the scale.
#define RECIPROCALS(quarter, wholes, fractions) \
	VMOVDQU   (16*quarter)(SI)(BX*1), X12 \
	VPCMPGTD  X12, X14, X13               \
	VPAND     X13, X12, X12               \
	VCVTDQ2PD X12, Y12                    \
	VCMPPD    $4, Y10, Y12, Y13           \
	VDIVPD    Y12, Y11, Y12               \
	VANDPD    Y13, Y12, Y12               \
	VROUNDPD  $9, Y12, Y13                \
	VSUBPD    Y13, Y12, Y12               \
	VADDPD    Y13, wholes, wholes         \
	VADDPD    Y12, fractions, fractions

// func tallyReciprocals(t *Tally, rows []uint64, listed []uint32, unreached uint32)
TEXT ·tallyReciprocals(SB), NOSPLIT, $0-60
	TALLY_START
	MOVQ         $const_ReciprocalScale, AX
	VCVTSI2SDQ   AX, X10, X11
	VBROADCASTSD X11, Y11

loop:
	MOVL (CX), BX
	SHLQ $6, BX
	RECIPROCALS(0, Y0, Y4)
	RECIPROCALS(1, Y1, Y5)
	RECIPROCALS(2, Y2, Y6)
	RECIPROCALS(3, Y3, Y7)
	ADDQ $4, CX
	DECQ DX
	JNZ  loop

	VMOVUPD Y0, Tally_Wholes(DI)
	VMOVUPD Y1, (Tally_Wholes+32)(DI)
	VMOVUPD Y2, (Tally_Wholes+64)(DI)
	VMOVUPD Y3, (Tally_Wholes+96)(DI)
	VMOVUPD Y4, Tally_Fractions(DI)
	VMOVUPD Y5, (Tally_Fractions+32)(DI)
	VMOVUPD Y6, (Tally_Fractions+64)(DI)
	VMOVUPD Y7, (Tally_Fractions+96)(DI)
	VZEROUPPER
	RET
