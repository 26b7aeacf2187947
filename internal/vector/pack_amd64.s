#include "textflag.h"

// In both loops BX is the chunk, and DX the packed bytes so far.

// func packChunks(out *[MaxPacked]byte, row, known *uint64, chunks int, whole *[256]byte) int
TEXT ·packChunks(SB), NOSPLIT, $0-48
	MOVQ out+0(FP), DI
	MOVQ row+8(FP), SI
	MOVQ known+16(FP), R8
	MOVQ chunks+24(FP), CX
	MOVQ whole+32(FP), R9
	LEAQ ·gathers(SB), R10
	MOVQ CX, DX
	XORL BX, BX

chunk:
	VMOVDQU   (SI), X0
	VPCMPEQW  (R8), X0, X1
	VMOVDQU   X0, (R8)
	VPACKSSWB X1, X1, X1
	VPMOVMSKB X1, AX
	NOTL      AX
	MOVBLZX   AX, AX
	MOVBLZX   (R9)(AX*1), AX
	MOVB      AX, (DI)(BX*1)
	POPCNTL   AX, R11
	SHLL      $4, AX
	VPSHUFB   (R10)(AX*1), X0, X0
	VMOVDQU   X0, (DI)(DX*1)
	LEAQ      (DX)(R11*2), DX
	ADDQ      $16, SI
	ADDQ      $16, R8
	INCQ      BX
	CMPQ      BX, CX
	JLT       chunk
	MOVQ      DX, ret+40(FP)
	RET

// func unpackChunks(row *uint64, data *byte, chunks int, blank uint64) int
TEXT ·unpackChunks(SB), NOSPLIT, $0-40
	MOVQ         row+0(FP), DI
	MOVQ         data+8(FP), SI
	MOVQ         chunks+16(FP), CX
	MOVQ         blank+24(FP), AX
	VMOVQ        AX, X2
	VPBROADCASTQ X2, X2
	LEAQ         ·scatters(SB), R10
	MOVQ         CX, DX
	XORL         BX, BX

chunk:
	MOVBLZX   (SI)(BX*1), AX
	POPCNTL   AX, R11
	SHLL      $4, AX
	VMOVDQU   (R10)(AX*1), X1
	VMOVDQU   (SI)(DX*1), X0
	VPSHUFB   X1, X0, X0
	VPBLENDVB X1, X2, X0, X0
	VMOVDQU   X0, (DI)
	LEAQ      (DX)(R11*2), DX
	ADDQ      $16, DI
	INCQ      BX
	CMPQ      BX, CX
	JLT       chunk
	MOVQ      DX, ret+32(FP)
	RET
