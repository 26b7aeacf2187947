#include "go_asm.h"
#include "textflag.h"

// A row is four cache lines of eight floats, and each byte of a link's lanes
// masks one of them. No loop has a branch that depends on the data, so the
// processor runs far enough ahead to need no prefetching.
#define ROW_SHIFT 8

#define ADD_LINE(line, from, to) \
	KMOVB   (Links_Lanes+line)(CX), K1  \
	VMOVUPD (64*line)(to), Z0           \
	VADDPD  (64*line)(from), Z0, K1, Z0 \
	VMOVUPD Z0, (64*line)(to)

// ADD_ROWS finds each link's near row at AX and its far row at BX.
#define ADD_ROWS(from, to) \
	MOVQ  near_base+0(FP), SI   \
	MOVQ  far_base+24(FP), DI   \
	MOVQ  links+48(FP), CX      \
	MOVQ  Links_Len(CX), DX     \
	TESTQ DX, DX                \
	JZ    done                  \
loop:                           \
	MOVL  Links_Near(CX), AX    \
	MOVL  Links_Far(CX), BX     \
	SHLQ  $ROW_SHIFT, AX        \
	SHLQ  $ROW_SHIFT, BX        \
	ADDQ  SI, AX                \
	ADDQ  DI, BX                \
	ADD_LINE(0, from, to)       \
	ADD_LINE(1, from, to)       \
	ADD_LINE(2, from, to)       \
	ADD_LINE(3, from, to)       \
	ADDQ  $4, CX                \
	DECQ  DX                    \
	JNZ   loop                  \
done:                           \
	VZEROUPPER

// func pushLanes(near, far []float64, links *Links)
TEXT ·pushLanes(SB), NOSPLIT, $0-56
	ADD_ROWS(AX, BX)
	RET

// func pullLanes(near, far []float64, links *Links)
TEXT ·pullLanes(SB), NOSPLIT, $0-56
	ADD_ROWS(BX, AX)
	RET

// SETTLE_LINE has the row at AX, what was pulled at DI, the sum in Z0 and zero in Z3.
#define SETTLE_LINE(line, weights) \
	KMOVB       (Entry_Lanes+line)(CX), K1 \
	VMOVUPD     (64*line)(AX), Z1          \
	VMOVUPD     (64*line)(DI), Z2          \
	VMOVUPD     Z3, (64*line)(DI)          \
	VFMADD231PD Z1, Z2, K1, Z0             \
	VDIVPD      Z1, weights, K1, Z1        \
	VADDPD      Z2, Z1, K1, Z1             \
	VMOVUPD     Z1, (64*line)(AX)

// func settleLanes(rows, pulled, weights, sums []float64, entries []Entry)
TEXT ·settleLanes(SB), NOSPLIT, $0-120
	MOVQ    rows_base+0(FP), SI
	MOVQ    pulled_base+24(FP), DI
	MOVQ    weights_base+48(FP), AX
	MOVQ    sums_base+72(FP), R8
	MOVQ    entries_base+96(FP), CX
	MOVQ    entries_len+104(FP), DX
	VMOVUPD (AX), Z4
	VMOVUPD 64(AX), Z5
	VMOVUPD 128(AX), Z6
	VMOVUPD 192(AX), Z7
	VPXORQ  Z3, Z3, Z3
	TESTQ   DX, DX
	JZ      done

loop:
	MOVL   Entry_Row(CX), BX
	MOVQ   BX, AX
	SHLQ   $ROW_SHIFT, AX
	ADDQ   SI, AX
	VPXORQ Z0, Z0, Z0
	SETTLE_LINE(0, Z4)
	SETTLE_LINE(1, Z5)
	SETTLE_LINE(2, Z6)
	SETTLE_LINE(3, Z7)

	VEXTRACTF64X4 $1, Z0, Y1
	VADDPD        Y1, Y0, Y0
	VEXTRACTF128  $1, Y0, X1
	VADDPD        X1, X0, X0
	VUNPCKHPD     X0, X0, X1
	VADDSD        X1, X0, X0
	VADDSD        (R8)(BX*8), X0, X0
	VMOVSD        X0, (R8)(BX*8)

	ADDQ $(1<<ROW_SHIFT), DI
	ADDQ $Entry__size, CX
	DECQ DX
	JNZ  loop

done:
	VZEROUPPER
	RET

DATA  counting<>+0(SB)/8, $0x0706050403020100
DATA  counting<>+8(SB)/8, $0x0f0e0d0c0b0a0908
GLOBL counting<>(SB), RODATA|NOPTR, $16

// KEEP appends the elements of a register that K2 picks to an array of links.
#define KEEP(register, array) \
	VPCOMPRESSD register, K2, register \
	VMOVDQU32   register, array(DI)(R12*4)

// linkArcs takes 16 arcs at a time, which for most entries is all of them. CX
// is the entry, R12 counts links, and the arcs from R13 up to DX are left.
//
// func linkArcs(l *Linker, links *Links)
TEXT ·linkArcs(SB), NOSPLIT, $0-16
	MOVQ         l+0(FP), SI
	MOVQ         links+8(FP), DI
	MOVQ         Linker_Entries(SI), R8
	MOVQ         Linker_Offsets(SI), R9
	MOVL         Linker_First(SI), AX
	SHLQ         $2, AX
	SUBQ         AX, R9
	MOVQ         Linker_Targets(SI), R10
	MOVQ         Linker_Set(SI), R11
	MOVQ         Linker_entry(SI), CX
	VPBROADCASTD Linker_Invert(SI), Z8
	VPMOVZXBD    counting<>(SB), Z9
	XORL         R12, R12
	MOVL         Linker_taken(SI), R13

entry:
	MOVL         Entry_Row(R8)(CX*8), AX
	VPBROADCASTD Entry_Lanes(R8)(CX*8), Z6
	VPTERNLOGD   $0xff, Z7, Z7, Z7       // the target before the first is none
	TESTL        R13, R13
	JZ           span
	MOVL         (R9)(AX*4), BX
	ADDL         R13, BX
	VPBROADCASTD -4(R10)(BX*4), Z7

span:
	ADDL         (R9)(AX*4), R13
	MOVL         4(R9)(AX*4), DX
	CMPB         Linker_ByIndex(SI), $0
	CMOVLNE      CX, AX
	VPBROADCASTD AX, Z5

arcs:
	CMPQ         R12, $(const_MaxLinks-16)
	JHI          full
	MOVL         DX, AX
	SUBL         R13, AX
	MOVL         $16, BX
	CMPL         AX, BX
	CMOVLHI      BX, AX
	MOVL         $0xffff, BX
	BZHIL        AX, BX, BX
	KMOVW        BX, K1
	VMOVDQU32.Z  (R10)(R13*4), K1, Z0
	VALIGND      $15, Z7, Z0, Z1
	VMOVDQA32    Z0, Z7
	VPCMPD       $4, Z1, Z0, K1, K1      // differs from the target before
	KMOVW        K1, K3
	VPXORD       Z2, Z2, Z2
	VPGATHERDD   (R11)(Z0*4), K3, Z2
	VPTERNLOGD   $0x28, Z6, Z8, Z2       // (set ^ invert) & lanes
	VPTESTMD     Z2, Z2, K1, K2
	VPBROADCASTD R13, Z3
	VPADDD       Z9, Z3, Z3
	VMOVDQU32    Z5, Links_Near(DI)(R12*4)
	KEEP(Z0, Links_Far)
	KEEP(Z2, Links_Lanes)
	KEEP(Z3, Links_Arc)
	KMOVW        K2, BX
	POPCNTL      BX, BX
	ADDQ         BX, R12
	ADDL         AX, R13
	CMPL         R13, DX
	JNE          arcs

	XORL R13, R13
	INCQ CX
	CMPQ CX, (Linker_Entries+8)(SI)
	JLT  entry
	JMP  done

full:
	MOVL Entry_Row(R8)(CX*8), AX
	SUBL (R9)(AX*4), R13

done:
	MOVQ CX, Linker_entry(SI)
	MOVL R13, Linker_taken(SI)
	MOVQ R12, Links_Len(DI)
	VZEROUPPER
	RET
