#include "go_asm.h"
#include "textflag.h"

#define RULE(name) (Mover_Rules+name)(BX)
#define EDGES(name) (Mover_Edges+name)(BX)
#define ORDERS (Mover_scratch+assemblyScratch_orders)
#define COINS (Mover_scratch+assemblyScratch_coins)
#define DEAD_END (Mover_scratch+assemblyScratch_deadEnd)

// The compactions leave each walk that goes on ticked and with a vertex of zero, and
// write its order. They store whole vectors, but never beyond what they have read.
// BX is the mover, DI going, SI and CX the walks, R12 the Compaction, and R8, R9 and
// R10 count the going, the stops and those away.

#define ZERO_COUNTS \
	XORL R8, R8; \
	XORL R9, R9; \
	XORL R10, R10

#define STORE_COUNTS(n) \
	MOVQ R8, Counts_Going(n); \
	MOVQ R9, Counts_Stops(n); \
	MOVQ R10, Counts_Away(n)

// HASH is Rules.hash, in the upper half of each walk.
#define HASH(XOR, walks, outerKey, first, innerKey, second, spare, hash) \
	XOR     outerKey, walks, hash; \
	VPSRLD  $16, hash, spare; \
	XOR     spare, hash, hash; \
	VPMULLD first, hash, hash; \
	VPSRLD  $15, hash, spare; \
	XOR     spare, hash, hash; \
	VPADDD  innerKey, hash, hash; \
	VPMULLD second, hash, hash; \
	VPSRLD  $15, hash, spare; \
	XOR     spare, hash, hash

// LOW and HIGH put a number into that half of every walk, and zero into the other.
#define LOW(value, V) MOVL value, AX; VMOVQ AX, X0; VPBROADCASTQ X0, V
#define HIGH(value, V) LOW(value, V); VPSLLQ $32, V, V

#define COUNT(K, counter) KMOVB K, AX; POPCNTL AX, AX; ADDQ AX, counter

TEXT ·compactEights(SB), NOSPLIT, $0-72
	MOVQ m+0(FP), BX
	MOVQ going_base+8(FP), DI
	MOVQ walks_base+32(FP), SI
	MOVQ walks_len+40(FP), CX
	MOVQ removed+56(FP), R12
	ZERO_COUNTS
	HIGH($1, Z6)
	HIGH($const_goldenRatio, Z7)
	HIGH(RULE(Rules_outerKey), Z8)
	HIGH(RULE(Rules_innerKey), Z9)
	LOW($0xffffffff, Z1)
	HIGH(RULE(Rules_lastStop), Z10)
	VPORQ Z1, Z10, Z10
	LOW(RULE(Rules_Mask), Z11)
	LOW(RULE(Rules_Own), Z12)
	HIGH($const_firstMultiplier, Z13)
	HIGH($const_secondMultiplier, Z14)

loop:
	VMOVDQU64 (SI), Z0
	HASH(VPXORQ, Z0, Z8, Z13, Z9, Z14, Z2, Z1)
	VPANDQ    Z11, Z0, Z3           // vertices
	VPCMPUQ   $1, Z12, Z3, K1       // here: vertex < Own
	VPCMPUQ   $2, Z10, Z1, K1, K2   // stops: hash <= lastStop
	KXORB     K1, K2, K3            // going
	KNOTB     K1, K1                // away

	VPMULLD       Z7, Z1, Z1
	VPORQ         Z3, Z1, Z1
	VPCOMPRESSQ   Z1, K3, Z1
	VMOVDQU64     Z1, ORDERS(BX)(R8*8)
	VPXORQ        Z3, Z0, Z3
	VPADDQ        Z6, Z3, Z3
	VPCOMPRESSQ   Z3, K3, Z3
	VMOVDQU64     Z3, (DI)(R8*8)
	COUNT(K3, R8)

	VPMOVQD     Z0, Y4
	VPCOMPRESSD Z4, K2, Z4
	VMOVDQU     Y4, Compaction_Stops(R12)(R9*4)
	COUNT(K2, R9)

	VPCOMPRESSQ Z0, K1, Z0
	VMOVDQU64   Z0, Compaction_Away(R12)(R10*8)
	COUNT(K1, R10)

	ADDQ $64, SI
	SUBQ $8, CX
	JNZ  loop

	MOVQ n+64(FP), AX
	STORE_COUNTS(AX)
	VZEROUPPER
	RET

// PACKING turns a mask into its permutation in Y5, and its count in R11.
#define PACKING(mask, field) \
	POPCNTL mask, R11; \
	SHLL    $6, mask; \
	VMOVDQU field(R13)(mask*1), Y5

TEXT ·compactFours(SB), NOSPLIT, $0-80
	MOVQ m+0(FP), BX
	MOVQ going_base+8(FP), DI
	MOVQ walks_base+32(FP), SI
	MOVQ walks_len+40(FP), CX
	MOVQ removed+56(FP), R12
	MOVQ table+72(FP), R13
	ZERO_COUNTS
	HIGH($1, Y6)
	HIGH($const_goldenRatio, Y7)
	HIGH(RULE(Rules_outerKey), Y8)
	HIGH(RULE(Rules_innerKey), Y9)
	HIGH(RULE(Rules_lastStop), Y10)
	LOW(RULE(Rules_Mask), Y11)
	LOW(RULE(Rules_Own), Y12)
	HIGH($const_firstMultiplier, Y13)
	HIGH($const_secondMultiplier, Y14)

loop:
	VMOVDQU   (SI), Y0
	HASH(VPXOR, Y0, Y8, Y13, Y9, Y14, Y2, Y1)
	VPAND     Y11, Y0, Y3 // vertices
	VPCMPGTQ  Y3, Y12, Y4
	VMOVMSKPD Y4, DX      // here: vertex < Own
	VPMINUD   Y10, Y1, Y2
	VPCMPEQD  Y2, Y1, Y2
	VMOVMSKPD Y2, AX
	ANDL      DX, AX      // stops: hash <= lastStop
	MOVL      DX, R15
	XORL      AX, DX      // going
	XORL      $15, R15    // away

	PACKING(DX, packing_walks)
	VPMULLD Y7, Y1, Y1
	VPOR    Y3, Y1, Y1
	VPERMD  Y1, Y5, Y1
	VMOVDQU Y1, ORDERS(BX)(R8*8)
	VPXOR   Y3, Y0, Y3
	VPADDQ  Y6, Y3, Y3
	VPERMD  Y3, Y5, Y3
	VMOVDQU Y3, (DI)(R8*8)
	ADDQ    R11, R8

	PACKING(AX, packing_places)
	VPERMD  Y0, Y5, Y1
	VMOVDQU X1, Compaction_Stops(R12)(R9*4)
	ADDQ    R11, R9

	PACKING(R15, packing_walks)
	VPERMD  Y0, Y5, Y1
	VMOVDQU Y1, Compaction_Away(R12)(R10*8)
	ADDQ    R11, R10

	ADDQ $32, SI
	SUBQ $4, CX
	JNZ  loop

	MOVQ n+64(FP), AX
	STORE_COUNTS(AX)
	VZEROUPPER
	RET

// Following takes two loops. The first turns each order into the address of an
// arc, and prefetches that. The second reads where the arc leads, and prefetches
// that vertex's offsets for the next step. DI, SI and R9 are the ends of going,
// the orders and the coins, and CX counts up to zero.

#define FOLLOW_START \
	MOVQ EDGES(Edges_Offsets), R8; \
	LEAQ DEAD_END(BX), R13; \
	LEAQ (DI)(CX*8), DI; \
	LEAQ ORDERS(BX)(CX*8), SI; \
	LEAQ COINS(BX)(CX*4), R9; \
	NEGQ CX; \
	MOVQ CX, BX

// CHOOSE is Rules.Choose. It leaves the arc above the coin in AX, the vertex's
// first arc in R10, and its degree in R11.
#define CHOOSE \
	MOVL  (SI)(CX*8), DX; \
	MOVL  4(SI)(CX*8), AX; \
	MOVL  (R8)(DX*4), R10; \
	MOVL  4(R8)(DX*4), R11; \
	SUBL  R10, R11; \
	IMULQ R11, AX

// AIM keeps the address in AX, or that of the dead end.
#define AIM \
	TESTL      R11, R11; \
	CMOVQEQ    R13, AX; \
	MOVQ       AX, (SI)(CX*8); \
	PREFETCHT1 (AX)

// LAND puts a walk at vertex AX.
#define LAND \
	PREFETCHT1 (R8)(AX*4); \
	ORL        AX, (DI)(BX*8)

TEXT ·followTargets(SB), NOSPLIT, $0-32
	MOVQ m+0(FP), BX
	MOVQ going_base+8(FP), DI
	MOVQ going_len+16(FP), CX
	MOVQ EDGES(Edges_Targets), R12
	FOLLOW_START
	PCALIGN $64

aim:
	CHOOSE
	SHRQ $32, AX
	ADDQ R10, AX
	LEAQ (R12)(AX*4), AX
	AIM
	INCQ CX
	JNZ  aim
	PCALIGN $32

land:
	MOVQ (SI)(BX*8), AX
	MOVL (AX), AX
	LAND
	INCQ BX
	JNZ  land
	RET

TEXT ·followAliases(SB), NOSPLIT, $0-32
	MOVQ m+0(FP), BX
	MOVQ going_base+8(FP), DI
	MOVQ going_len+16(FP), CX
	MOVQ EDGES(Edges_Aliases), R12
	FOLLOW_START
	PCALIGN $64

aim:
	CHOOSE
	MOVL AX, (R9)(CX*4)
	SHRQ $32, AX
	ADDQ R10, AX
	LEAQ (AX)(AX*2), AX
	LEAQ (R12)(AX*4), AX
	AIM
	PREFETCHT1 (Alias__size-1)(AX) // it may end in the next line
	INCQ CX
	JNZ  aim
	PCALIGN $64

land:
	// Alias.Target
	MOVQ    (SI)(BX*8), R10
	MOVL    (R9)(BX*4), DX
	MOVL    Alias_targets(R10), AX
	CMPL    DX, Alias_keep(R10)
	CMOVLCC (Alias_targets+4)(R10), AX
	LAND
	INCQ    BX
	JNZ     land
	RET
