#include "go_asm.h"
#include "textflag.h"

// How many arcs, and how many vertices, ahead of its work a loop prefetches.
#define ARCS_AHEAD 48
#define VERTICES_AHEAD 16

// EACH_ARC and NEXT_ARC enclose a loop over the Flow in AX, whose rows take
// 1<<shift bytes. The body finds the row to read at AX, the row to write at
// R13, the arc's index in BX and its target in DX. R10 to R12 are its own.
#define EACH_ARC(shift) \
	MOVQ    Flow_From(AX), SI       \
	MOVQ    Flow_To(AX), DI         \
	MOVQ    Flow_Arcs(AX), CX       \
	MOVQ    Flow_Arcs+8(AX), R8     \
	MOVQ    Flow_Targets(AX), R9    \
	TESTQ   R8, R8                  \
	JZ      done                    \
	LEAQ    -8(CX)(R8*8), R8        \
loop:                               \
	LEAQ    (8*ARCS_AHEAD)(CX), BX  \
	CMPQ    BX, R8                  \
	CMOVQHI R8, BX                  \
	MOVL    (BX), AX                \
	MOVL    4(BX), BX               \
	MOVL    (R9)(BX*4), DX          \
	SHLQ    $shift, AX              \
	SHLQ    $shift, DX              \
	PREFETCHT0 (SI)(AX*1)           \
	PREFETCHT0 (DI)(DX*1)           \
	MOVL    (CX), AX                \
	MOVL    4(CX), BX               \
	MOVL    (R9)(BX*4), DX          \
	MOVQ    DX, R13                 \
	SHLQ    $shift, AX              \
	SHLQ    $shift, R13             \
	ADDQ    SI, AX                  \
	ADDQ    DI, R13

#define NEXT_ARC \
	ADDQ $8, CX \
	CMPQ CX, R8 \
	JLS  loop   \
done:           \
	VZEROUPPER

#define WEIGHTED_ARGUMENTS \
	MOVQ f+0(FP), AX        \
	MOVQ weights+8(FP), R11 \
	MOVL mask+16(FP), R12

// func orLine(f *Flow)
TEXT ·orLine(SB), NOSPLIT, $0-8
	MOVQ f+0(FP), AX
	MOVQ Flow_Flags(AX), R10
	EACH_ARC(6)
	VMOVDQU (AX), Y0
	VMOVDQU 32(AX), Y1
	VPOR    (R13), Y0, Y0
	VPOR    32(R13), Y1, Y1
	VMOVDQU Y0, (R13)
	VMOVDQU Y1, 32(R13)
	MOVB    $1, (R10)(DX*1)
	NEXT_ARC
	RET

// The ways to put the weight with index BX into every lane of Y7.
#define WEIGHT_16 VPBROADCASTW (R11)(BX*4), Y7
#define WEIGHT_32 VPBROADCASTD (R11)(BX*4), Y7
#define WEIGHT_REAL VBROADCASTSD (R11)(BX*8), Y7
#define WEIGHT_WHOLE \
	MOVL         (R11)(BX*4), BX \
	VXORPD       X7, X7, X7      \
	VCVTSI2SDQ   BX, X7, X7      \
	VBROADCASTSD X7, Y7

// The ways to set new to the lesser of old and row+weight.
#define LOWER_16(row, weight, old, new, spare) \
	VPADDW  row, weight, new \
	VPMINUW old, new, new

#define LOWER_32(row, weight, old, new, spare) \
	VPADDD  row, weight, new \
	VPMINUD old, new, new

// AVX2 has no unsigned 64-bit minimum. As old's top bit is clear, new is less
// exactly when its own is clear and that of new-old is set.
#define LOWER_64(row, weight, old, new, spare) \
	VADDPD    row, weight, new  \
	VPSUBQ    old, new, spare   \
	VPANDN    spare, new, spare \
	VBLENDVPD spare, new, old, new

#define FLAG_UNLESS_ZERO(changes) \
	VPTEST changes, changes \
	SETNE  AX               \
	ORB    AX, (R10)(DX*1)

#define RELAX_NARROW(WEIGHT, LOWER) \
	MOVQ    Flow_Flags(AX), R10 \
	EACH_ARC(4)                 \
	ANDL    R12, BX             \
	WEIGHT                      \
	VMOVDQU (R13), X0           \
	LOWER((AX), X7, X0, X1, X2) \
	VMOVDQU X1, (R13)           \
	VPXOR   X0, X1, X0          \
	FLAG_UNLESS_ZERO(X0)        \
	NEXT_ARC

#define RELAX_LINE(WEIGHT, LOWER) \
	MOVQ    Flow_Flags(AX), R10   \
	EACH_ARC(6)                   \
	ANDL    R12, BX               \
	WEIGHT                        \
	VMOVDQU (R13), Y0             \
	VMOVDQU 32(R13), Y3           \
	LOWER((AX), Y7, Y0, Y1, Y2)   \
	LOWER(32(AX), Y7, Y3, Y4, Y5) \
	VMOVDQU Y1, (R13)             \
	VMOVDQU Y4, 32(R13)           \
	VPXOR   Y0, Y1, Y0            \
	VPXOR   Y3, Y4, Y3            \
	VPOR    Y0, Y3, Y0            \
	FLAG_UNLESS_ZERO(Y0)          \
	NEXT_ARC

// func relaxNarrow16(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxNarrow16(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_NARROW(WEIGHT_16, LOWER_16)
	RET

// func relaxNarrow32(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxNarrow32(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_NARROW(WEIGHT_32, LOWER_32)
	RET

// func relaxNarrowWhole(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxNarrowWhole(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_NARROW(WEIGHT_WHOLE, LOWER_64)
	RET

// func relaxNarrowReal(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxNarrowReal(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_NARROW(WEIGHT_REAL, LOWER_64)
	RET

// func relaxLine16(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxLine16(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_LINE(WEIGHT_16, LOWER_16)
	RET

// func relaxLine32(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxLine32(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_LINE(WEIGHT_32, LOWER_32)
	RET

// func relaxLineWhole(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxLineWhole(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_LINE(WEIGHT_WHOLE, LOWER_64)
	RET

// func relaxLineReal(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxLineReal(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_LINE(WEIGHT_REAL, LOWER_64)
	RET

// With AVX-512 a line is one register, and one comparison tells whether it fell.
#define WIDE_16 VPBROADCASTW (R11)(BX*4), Z7
#define WIDE_32 VPBROADCASTD (R11)(BX*4), Z7
#define WIDE_REAL VBROADCASTSD (R11)(BX*8), Z7
#define WIDE_WHOLE \
	VPBROADCASTD (R11)(BX*4), Y7 \
	VCVTUDQ2PD   Y7, Z7

#define RELAX_WIDE(WEIGHT, ADD, MIN) \
	MOVQ      Flow_Flags(AX), R10 \
	EACH_ARC(6)                   \
	ANDL      R12, BX             \
	WEIGHT                        \
	VMOVDQU64 (R13), Z0           \
	ADD       (AX), Z7, Z1        \
	MIN       Z0, Z1, Z1          \
	VMOVDQU64 Z1, (R13)           \
	VPCMPD    $4, Z0, Z1, K1      \
	KORTESTW  K1, K1              \
	SETNE     AX                  \
	ORB       AX, (R10)(DX*1)     \
	NEXT_ARC

// func relaxWide16(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxWide16(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_WIDE(WIDE_16, VPADDW, VPMINUW)
	RET

// func relaxWide32(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxWide32(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_WIDE(WIDE_32, VPADDD, VPMINUD)
	RET

// func relaxWideWhole(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxWideWhole(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_WIDE(WIDE_WHOLE, VADDPD, VPMINUQ)
	RET

// func relaxWideReal(f *Flow, weights unsafe.Pointer, mask uint32)
TEXT ·relaxWideReal(SB), NOSPLIT, $0-20
	WEIGHTED_ARGUMENTS
	RELAX_WIDE(WIDE_REAL, VADDPD, VPMINUQ)
	RET

// func orWide(f *Flow)
TEXT ·orWide(SB), NOSPLIT, $0-8
	MOVQ      f+0(FP), AX
	MOVQ      Flow_Flags(AX), R10
	EACH_ARC(6)
	VMOVDQU64 (AX), Z0
	VPORQ     (R13), Z0, Z0
	VMOVDQU64 Z0, (R13)
	MOVB      $1, (R10)(DX*1)
	NEXT_ARC
	RET

// Every offer is written at R10, which moves on only if it beats its row.
#define OFFERS(WEIGHT) \
	EACH_ARC(3)                  \
	ANDL   R12, BX               \
	WEIGHT                       \
	VADDSD (AX), X7, X0          \
	VMOVQ  X0, AX                \
	MOVQ   AX, Offer_Label(R10)  \
	MOVL   DX, Offer_Local(R10)  \
	LEAQ   Offer__size(R10), BX  \
	CMPQ   AX, (R13)             \
	CMOVQCS BX, R10              \
	NEXT_ARC

// func offersWhole(f *Flow, weights unsafe.Pointer, mask uint32, room []Offer) int
TEXT ·offersWhole(SB), NOSPLIT, $0-56
	WEIGHTED_ARGUMENTS
	MOVQ room_base+24(FP), R10
	OFFERS(WEIGHT_WHOLE)
	SUBQ room_base+24(FP), R10
	SHRQ $4, R10
	MOVQ R10, ret+48(FP)
	RET

// func offersReal(f *Flow, weights unsafe.Pointer, mask uint32, room []Offer) int
TEXT ·offersReal(SB), NOSPLIT, $0-56
	WEIGHTED_ARGUMENTS
	MOVQ room_base+24(FP), R10
	OFFERS(WEIGHT_REAL)
	SUBQ room_base+24(FP), R10
	SHRQ $4, R10
	MOVQ R10, ret+48(FP)
	RET

// func advanceLine(seen, next []uint64, vertices []uint32, fresh []uint64) int
TEXT ·advanceLine(SB), NOSPLIT, $0-104
	MOVQ  seen_base+0(FP), DI
	MOVQ  next_base+24(FP), SI
	MOVQ  vertices_base+48(FP), R9
	MOVQ  vertices_len+56(FP), R8
	MOVQ  fresh_base+72(FP), R10
	XORQ  R11, R11                 // vertices that gained
	MOVQ  R9, CX
	TESTQ R8, R8
	JZ    done
	LEAQ  -4(CX)(R8*4), R8

loop:
	LEAQ       (4*VERTICES_AHEAD)(CX), BX
	CMPQ       BX, R8
	CMOVQHI    R8, BX
	MOVL       (BX), AX
	SHLQ       $6, AX
	PREFETCHT0 (SI)(AX*1)
	PREFETCHT0 (DI)(AX*1)

	MOVL    (CX), AX
	MOVL    AX, (R9)(R11*4)
	SHLQ    $6, AX
	MOVQ    R11, BX
	SHLQ    $6, BX
	VMOVDQU (DI)(AX*1), Y0
	VMOVDQU 32(DI)(AX*1), Y1
	VPANDN  (SI)(AX*1), Y0, Y2
	VPANDN  32(SI)(AX*1), Y1, Y3
	VMOVDQU Y2, (R10)(BX*1)
	VMOVDQU Y3, 32(R10)(BX*1)
	VPOR    Y2, Y0, Y0
	VPOR    Y3, Y1, Y1
	VMOVDQU Y0, (DI)(AX*1)
	VMOVDQU Y1, 32(DI)(AX*1)
	VPOR    Y2, Y3, Y2
	XORL    DX, DX
	VPTEST  Y2, Y2
	SETNE   DX
	ADDQ    DX, R11

	ADDQ $4, CX
	CMPQ CX, R8
	JLS  loop

done:
	MOVQ R11, ret+96(FP)
	VZEROUPPER
	RET

// func prefetch(items unsafe.Pointer, size int, indexes []uint32)
TEXT ·prefetch(SB), NOSPLIT, $0-40
	MOVQ items+0(FP), SI
	MOVQ size+8(FP), DX
	MOVQ indexes_base+16(FP), DI
	MOVQ indexes_len+24(FP), CX
	JMP  test

loop:
	MOVL       (DI), AX
	IMULQ      DX, AX
	PREFETCHT0 (SI)(AX*1)
	ADDQ       $4, DI

test:
	SUBQ $1, CX
	JGE  loop
	RET
