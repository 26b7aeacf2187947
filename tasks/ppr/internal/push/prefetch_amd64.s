#include "textflag.h"

TEXT ·prefetchEach(SB), NOSPLIT, $0-40
	MOVQ  items+0(FP), DI
	MOVQ  size+8(FP), DX
	MOVQ  indices_base+16(FP), SI
	MOVQ  indices_len+24(FP), CX
	LEAQ  (SI)(CX*4), SI
	NEGQ  CX
	JZ    done

loop:
	MOVL       (SI)(CX*4), AX
	IMULQ      DX, AX
	PREFETCHT0 (DI)(AX*1)
	INCQ       CX
	JNZ        loop

done:
	RET
