#include "textflag.h"

// ADD_THREE adds b and c to sum, and leaves the carry. It spoils b.
#define ADD_THREE(sum, b, c, carry) \
	VPAND sum, b, carry \
	VPXOR sum, b, b     \
	VPXOR c, b, sum     \
	VPAND c, b, b       \
	VPOR  b, carry, carry

// Each adds so many rows from an offset of SI to the planes in Y0 to Y2.
#define TWO_ROWS(at, carry) \
	VMOVDQU (at)(SI), Y4    \
	VMOVDQU (at+64)(SI), Y5 \
	ADD_THREE(Y0, Y4, Y5, carry)

#define FOUR_ROWS(at, carry) \
	TWO_ROWS(at, Y6)     \
	TWO_ROWS(at+128, Y7) \
	ADD_THREE(Y1, Y6, Y7, carry)

#define EIGHT_ROWS(at, carry) \
	FOUR_ROWS(at, Y8)     \
	FOUR_ROWS(at+256, Y9) \
	ADD_THREE(Y2, Y8, Y9, carry)

// func countHalfLine(planes, rows *uint64, groups int)
TEXT ·countHalfLine(SB), NOSPLIT, $0-24
	MOVQ    planes+0(FP), DI
	MOVQ    rows+8(FP), SI
	MOVQ    groups+16(FP), CX
	VMOVDQU (DI), Y0
	VMOVDQU 64(DI), Y1
	VMOVDQU 128(DI), Y2
	VMOVDQU 192(DI), Y3

group:
	EIGHT_ROWS(0, Y10)
	EIGHT_ROWS(512, Y11)
	ADD_THREE(Y3, Y10, Y11, Y12)
	LEAQ 256(DI), AX

ripple:
	VPXOR   (AX), Y12, Y4
	VPAND   (AX), Y12, Y12
	VMOVDQU Y4, (AX)
	ADDQ    $64, AX
	VPTEST  Y12, Y12
	JNZ     ripple

	ADDQ $1024, SI
	DECQ CX
	JNZ  group

	VMOVDQU Y0, (DI)
	VMOVDQU Y1, 64(DI)
	VMOVDQU Y2, 128(DI)
	VMOVDQU Y3, 192(DI)
	VZEROUPPER
	RET
